"""Captures and tables in, and weights out, in the formats that engineers have."""
