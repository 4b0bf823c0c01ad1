"""From a capture to its `SampleCovariance`: the sum of the snapshots, the channels that work, and the least loading."""
