"""The JSON of the HTTP API: documents in any encoding, arrays in any spelling, and the library's types both ways."""
