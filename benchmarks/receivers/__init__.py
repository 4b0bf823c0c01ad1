"""A study on simulated receivers, which break the assumptions that the estimator makes."""
