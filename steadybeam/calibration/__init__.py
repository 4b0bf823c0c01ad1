"""From measurements of a beacon to a calibrated array. docs/evidence/method.md has the model."""
