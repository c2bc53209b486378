"""The policy `rollout` for trucks and trailers: try each order on the same sampled futures."""
