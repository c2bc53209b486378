"""What the planners share: the worth of fill levels where trucks come again, and what a visit gains."""
