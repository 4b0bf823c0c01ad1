"""A field solver's far field by theta and phi, as the pattern of an element."""
