"""What a policy is, how one is found, and the two that need no method."""
