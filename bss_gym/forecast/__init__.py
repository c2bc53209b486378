"""What policies plan with: expected flows and losses, sampled futures, and estimates of a fleet's work."""
