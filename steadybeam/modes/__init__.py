"""The library's calls. Each runs the stages, and hands them its own priors, matrix or constraints."""
