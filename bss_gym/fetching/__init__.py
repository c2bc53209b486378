"""From pinned originals to the scenarios that work by name."""
