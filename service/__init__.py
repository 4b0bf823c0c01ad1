"""The HTTP service, its console and the command line."""
