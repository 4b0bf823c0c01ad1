"""From continuous weights to codes for phase shifters and attenuators."""
