"""Wideband designs: a record cut into bands, the narrowband design in each, and filter taps that join them.

`designs.py` runs the steps in order.
"""
