"""What people look at: the report with its figures and tables, the leaderboard, and replays."""
