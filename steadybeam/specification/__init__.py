"""From a request as people write it to the checked `Specification` that the later stages see."""
