"""Files, text, the terminal and imports by name."""
