"""Weights for one frame after another, as in a control loop."""

from steadybeam.modes.tracking.track import FRAMES, Track
from steadybeam.modes.tracking.tracker import Tracker

__all__ = ["FRAMES", "Track", "Tracker"]
