"""From measurements of a beacon to a calibrated array. docs/method.md has the model."""
