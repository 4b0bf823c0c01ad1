"""The sources as plane waves on the array, and the spatial spectrum."""
