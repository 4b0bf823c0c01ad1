"""How often the weights keep each gain: cross-validation folds, the Wasserstein radius that they choose, counts on
rows that the design never saw, and the report.
"""
