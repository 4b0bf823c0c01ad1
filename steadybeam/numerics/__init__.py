"""Checks on numbers and arrays, and the linear algebra that every other folder uses."""
