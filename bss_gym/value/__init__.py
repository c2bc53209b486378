"""What a visit to a station is worth."""
