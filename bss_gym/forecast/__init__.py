"""What the demand model expects: rentals, returns and the losses that follow from a fill level."""
