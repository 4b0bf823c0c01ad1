"""From a specification and a matrix to weights: formulate the problem, solve it, verify the answer, and quantise it."""
