"""All 234 subcarriers of measured Wi-Fi links in one request. `benchmarks.captures.wifi` credits the data."""

from typing import Any

import numpy as np

import steadybeam as sb
from benchmarks.captures.wifi import PAIRS, link
from benchmarks.scenes import sinr_db
from benchmarks.wideband.rivals import LOADS, mvdr

SPACING_HZ = 312.5e3


def run(data: Any, stale: bool, snr_db: float) -> dict[str, float]:
    """By method, the median over subcarriers and links of the dB below the optimum."""
    earlier, later, lost = data["csi_a"].astype(complex), data["csi_b"].astype(complex), dict[str, list[float]]()
    for wanted, other in PAIRS:
        rows = earlier[wanted] if stale else later[wanted, :, ::2]
        links = [
            link(rows[band], later[wanted, band, 1::2], later[other, band, 1::2], snr_db, band)
            for band in range(len(rows))
        ]
        snapshots, steering = np.array([each.snapshots for each in links]), np.array([each.steering for each in links])
        signal = sb.Signal(
            steering, uncertainty=sb.Moment(), calibration=sb.Calibration(measured_vectors=rows, align="gain_and_phase")
        )
        subbands = sb.Subbands(frequencies_hz=data["subcarrier"] * SPACING_HZ)
        weights = {
            "steadybeam": sb.design_subbands(
                snapshots=snapshots, signals=[signal], subbands=subbands, objective="sinr"
            ).weights
        }
        covariances = snapshots.transpose(0, 2, 1) @ snapshots.conj() / snapshots.shape[1]
        weights |= {name: mvdr(covariances, steering, load) for name, load in LOADS.items()}
        for name, stack in weights.items():
            lost.setdefault(name, []).extend(
                each.best_db - sinr_db(row, each.wanted, each.unwanted) for row, each in zip(stack, links, strict=True)
            )
    return {name: float(np.median(values)) for name, values in lost.items()}
