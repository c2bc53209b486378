"""The greedy rule on expected loss."""
