"""A flowgraph with the block of gnuradio_block.py: a tone and a 30 dB jammer reach a line of four antennas.

Usage: python3 gnuradio_flowgraph.py [URL] [SECONDS]. Twice a second it prints the output's power in dB. The tone alone
would give 10 dB, and one antenna has 30 dB.
"""

import sys
import time

import numpy as np
from gnuradio import analog, blocks, gr
from gnuradio_block import Beamformer

RATE, CHANNELS = 100_000, 4
REQUEST = {
    "array": {"type": "ula", "elements": CHANNELS, "spacing_wavelengths": 0.5},
    "signals": [{"azimuth_deg": 10, "uncertainty": {"model": "ces", "variance": 0.005}}],
    "options": {"objective": "sinr"},
}
url = sys.argv[1] if len(sys.argv) > 1 else "ws://127.0.0.1:8000/v1/streams"
graph, beamformer, meter = gr.top_block(), Beamformer(REQUEST, CHANNELS, url), analog.probe_avg_mag_sqrd_c(0, 1e-3)
tone, pace = analog.sig_source_c(RATE, analog.GR_COS_WAVE, 7000, 10**0.5), blocks.throttle(gr.sizeof_gr_complex, RATE)
jammer = analog.noise_source_c(analog.GR_GAUSSIAN, 10**1.5, 99)
graph.connect(tone, pace)
for channel in range(CHANNELS):
    antenna = blocks.add_cc()
    for port, (source, azimuth) in enumerate(((pace, 10), (jammer, -35))):
        turn = complex(np.exp(1j * np.pi * channel * np.sin(np.radians(azimuth))))
        graph.connect(source, blocks.multiply_const_cc(turn), (antenna, port))
    graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, 1, channel + 1), (antenna, 2))
    graph.connect(antenna, (beamformer, channel))
graph.connect(beamformer, meter)

graph.start()
for _ in range(round(2 * float(sys.argv[2] if len(sys.argv) > 2 else 10))):
    time.sleep(0.5)
    print(f"{10 * np.log10(meter.level() + 1e-12):.1f}", flush=True)
graph.stop()
graph.wait()
