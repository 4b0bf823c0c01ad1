"""What is in the data. `sources.py` runs the steps in order, and `docs/method.md` gives their equations."""
