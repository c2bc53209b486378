"""The rule that dispatchers use."""
