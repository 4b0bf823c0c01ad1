"""Weights for one frame after another, as in a control loop."""
