"""The main job from end to end: play a comparison or a suite, and write its report."""
