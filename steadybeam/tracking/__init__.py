"""Weights for one frame after another, as in a control loop."""

from steadybeam.tracking.track import FRAMES, Track
from steadybeam.tracking.tracker import Tracker

__all__ = ["FRAMES", "Track", "Tracker"]
