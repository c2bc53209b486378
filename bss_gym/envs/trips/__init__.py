"""What the environments on the trip-level simulator share."""
