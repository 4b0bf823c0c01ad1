"""Uncertainty models. Each file holds the type that a caller writes and the law that it resolves to."""
