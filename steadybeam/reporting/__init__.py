"""The report on a set of weights: how often they keep each gain, what they make of the data, and their warnings."""
