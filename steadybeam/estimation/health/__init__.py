"""What the data shows to be wrong with the channels, their wiring or the request."""
