"""A beam for each signal."""
