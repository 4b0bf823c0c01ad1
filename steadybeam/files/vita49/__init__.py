"""VITA 49.0 and DIFI packets, one after another in a file or in a capture of the network."""
