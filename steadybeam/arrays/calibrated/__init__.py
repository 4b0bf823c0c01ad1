"""An array as a calibration has found it: its response, and how wrong that still is."""
