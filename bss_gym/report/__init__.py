"""All that words or draws results: the report with its figures and tables, the leaderboard, and replays."""
