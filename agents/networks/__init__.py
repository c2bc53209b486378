"""The networks, for training with torch and for playing without it."""
