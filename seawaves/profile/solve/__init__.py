"""The inversions: least squares, the search among starts, and MCMC."""
