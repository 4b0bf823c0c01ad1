"""What separates the wanted signals from the interferers. Each kind of evidence measures the same unknown, Z."""
