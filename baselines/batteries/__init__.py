"""The truck baselines, for a mixed fleet. Each builds on its namesake."""
