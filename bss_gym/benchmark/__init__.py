"""Suites, the score of each policy in their results, and the entries of the leaderboard."""
