"""The featurizers for the orders of trucks and trailers in a day, and the first featurizer for weeks."""
