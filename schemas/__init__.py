"""The wire models of the HTTP API, and their conversion to the types of the library."""
