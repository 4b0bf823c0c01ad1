"""Beampatterns with a request's signals and nulls marked, as numbers and as pictures."""
