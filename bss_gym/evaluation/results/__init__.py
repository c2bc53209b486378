"""What a comparison found: its rows, their files and their statistics."""
