"""A signal's known waveform: where it lies in the snapshots, and the vector that carries it."""
