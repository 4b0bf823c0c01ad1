"""Studies and benchmarks of wideband designs."""
