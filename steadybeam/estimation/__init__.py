"""What is in the data. `sources.py` runs the steps in order, and `docs/evidence/method.md` gives their equations."""
