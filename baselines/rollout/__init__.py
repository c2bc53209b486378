"""The online stochastic policy for trucks and trailers: try each order on the same sampled futures."""
