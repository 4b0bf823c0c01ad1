"""Streams: frames in and weights out over a WebSocket, solved in the API's own process and not through the queue."""
