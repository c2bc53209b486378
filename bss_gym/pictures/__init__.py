"""What a scene holds, and a scene as pixels or as text."""
