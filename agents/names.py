"""The files of a trained agent's folder."""

DESCRIPTION, WEIGHTS = "agent.json", "weights.npz"
