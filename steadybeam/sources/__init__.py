"""What is in the data. `analysis.py` runs the steps in order, and `docs/method.md` gives their equations."""
