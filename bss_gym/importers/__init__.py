"""From operators' files to a scenario."""
