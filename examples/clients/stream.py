"""Follow a moving jammer over a stream. Start the service, run this, and watch the stream in the console.

Usage: python stream.py [URL] [FRAMES]
"""

import sys
import time

import numpy as np

import steadybeam as sb
from steadybeam.client import Client

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
count = int(sys.argv[2]) if len(sys.argv) > 2 else 3000
array, rng = sb.LineArray(16, 0.5), np.random.default_rng(0)
uplink = sb.Signal(azimuth_deg=10, uncertainty=sb.CES(variance=0.01), name="uplink")
settings = {"array": array, "objective": "sinr", "interferer_motion_deg": 0.5, "frames": "snapshots", "forgetting": 0.5}

with Client(url) as client, client.stream([uplink], **settings) as stream:
    weights = None
    for step in range(count):
        jammer = -35 + 15 * np.sin(step / 100)
        if weights is not None and step % 25 == 0:  # the weights in use come from the frames before this one
            kept, leaked = sb.beampattern(weights, array, [10, jammer])
            print(f"jammer at {jammer:5.1f}°: {leaked:5.1f} dB, uplink {kept:4.1f} dB")
        noise = rng.normal(size=(256, 18, 2)) @ [1, 1j] / 2**0.5
        snapshots = noise[:, :2] * [3, 30] @ array.steering_vector([10, jammer]) + noise[:, 2:]
        weights = stream.update(snapshots).weights
        time.sleep(0.01)
