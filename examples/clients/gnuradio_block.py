"""A GNU Radio block: an array's channels in, the beamformed signal out, with weights from a Steadybeam stream.

It needs the package websocket-client (Debian: python3-websocket), and not steadybeam itself.
"""

import json
import logging
import queue
import struct
import threading
from contextlib import closing, suppress

import numpy as np
import websocket
from gnuradio import gr


class Beamformer(gr.sync_block):
    """`request` is a design request without data. Each `frame` samples give one covariance.

    The samples never wait for the service. The output is zero until its first answer, and keeps the last good
    `weights` whenever it is away or refuses a frame.
    """

    def __init__(self, request, channels, url="ws://127.0.0.1:8000/v1/streams", frame=4096, api_key=None):
        super().__init__("Steadybeam", [np.complex64] * channels, [np.complex64])
        self.weights, self.flags = np.zeros(channels, np.complex64), 0
        self._opening = json.dumps(request | {"snapshot_count": frame, "stream": {"dtype": "complex128"}})
        self._url, self._headers = url, {"Authorization": f"Bearer {api_key}"} if api_key else {}
        self._rows, self._filled = np.empty((frame, channels), complex), 0
        self._frames, self._stopping, self._thread = queue.Queue(1), threading.Event(), None

    def start(self):
        self._stopping.clear()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return True

    def stop(self):
        self._stopping.set()
        if self._thread:
            self._thread.join()
        return True

    def work(self, input_items, output_items):
        count = min(len(output_items[0]), len(self._rows) - self._filled)
        rows = np.transpose([channel[:count] for channel in input_items])
        output_items[0][: len(rows)] = rows @ self.weights.conj()
        self._rows[self._filled : self._filled + len(rows)] = rows
        self._filled = (self._filled + len(rows)) % len(self._rows)
        if not self._filled:
            with suppress(queue.Empty):  # the newest frame wins
                self._frames.get_nowait()
            self._frames.put(self._rows.T @ self._rows.conj() / len(self._rows))
        return len(rows)

    def _serve(self):
        while not self._stopping.is_set():
            try:
                with closing(websocket.create_connection(self._url, 5, header=self._headers)) as socket:
                    self._converse(socket)
            except (OSError, websocket.WebSocketException) as error:
                logging.getLogger("steadybeam").warning("keeping the last weights: %s", error)
                self._stopping.wait(1)

    def _converse(self, socket):
        socket.send(self._opening)
        while not self._stopping.is_set():
            answer = socket.recv()
            if isinstance(answer, str) and '"ready"' not in answer:
                raise ConnectionError(answer or "the stream was closed")
            if isinstance(answer, bytes):
                _, status, self.flags = struct.unpack_from("<QII", answer)
                if status == 0:
                    self.weights = np.frombuffer(answer, "<c16", len(self.weights), 16).astype(np.complex64)
            while not self._stopping.is_set():
                with suppress(queue.Empty):
                    socket.send_binary(bytes(8) + self._frames.get(timeout=0.1).astype("<c16").tobytes())
                    break
