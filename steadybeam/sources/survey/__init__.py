"""The sources as plane waves on the array, the spatial spectrum, and the health of the channels."""
