"""Weights over a radar's channels and pulses, with thresholds and detections. docs/evidence/method.md has the
equations.
"""
