"""Training an agent, from its configuration to its folder."""
