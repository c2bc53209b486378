"""From the results of a suite to one score for each policy, and the entries of the leaderboard."""
