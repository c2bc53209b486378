"""Playing a comparison: what is played, by which workers, and the journal of finished episodes."""
