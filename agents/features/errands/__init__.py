"""The second featurizer for weeks. An errand is a load here, a visit to the next stop, and the best visit after that."""
