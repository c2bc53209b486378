"""Any environment's state as a scene, and a scene as pixels or as text."""
