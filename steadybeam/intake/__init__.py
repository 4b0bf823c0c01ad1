"""From a request as people write it to the one clean `Scene` that the core sees."""
