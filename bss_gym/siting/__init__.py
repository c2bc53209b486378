"""The problem of station redeployment and its solvers, free of Gymnasium."""
