"""The main job from end to end: play a comparison, a suite or a replay, and write what shows it."""
