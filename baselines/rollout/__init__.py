"""The online stochastic policy for trucks: try each order on the same sampled futures."""
