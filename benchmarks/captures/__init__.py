"""Designs from captures that hold the wanted signals, judged by the vectors that made the snapshots."""
