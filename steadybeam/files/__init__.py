"""Captures and tables in, and weights out, in the formats that engineers have. `load` and `save` are public."""

from steadybeam.files.reading import load
from steadybeam.files.writing import save

__all__ = ["load", "save"]
