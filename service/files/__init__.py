"""Data files, as engineers have them."""
