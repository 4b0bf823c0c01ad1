"""One parameter moved in small steps, on one draw of the noise and the errors."""

import itertools
from collections.abc import Callable

import numpy as np

import steadybeam as sb
from benchmarks.receivers.receiver import Reception, Setting, receive
from benchmarks.receivers.study import EXPLAINING

# Each takes a seed and a share of its range.
SWEEPS: dict[str, Callable[[int, float], Reception]] = {
    "a jammer from 6° to 1° away": lambda seed, x: receive(Setting(snr_db=20), seed, [10, 16 - 5 * x]),
    "the SNR from −10 to 30 dB": lambda seed, x: receive(Setting(snr_db=40 * x - 10), seed),
    "a jammer from −10 to 30 dB": lambda seed, x: receive(Setting(snr_db=20, jammers_db=(30, 40 * x - 10)), seed),
    "a repeater from −20 to 20 dB": lambda seed, x: receive(Setting(repeater_db=40 * x - 20), seed),
    "the signal's motion up to 4°": lambda seed, x: receive(Setting(snr_db=25, signal_motion_deg=4 * x), seed),
}
STEPS = 21


def silent_steps(case: tuple[str, int]) -> int:
    """How often the loss changes by over 3 dB with no warning on the worse side."""
    name, seed = case
    points = []
    for share in np.linspace(0, 1, STEPS).tolist():
        made = SWEEPS[name](seed, share)
        result = sb.design(**made.request(), objective="sinr")
        points.append((made.loss_db(result.weights), any(notice.code in EXPLAINING for notice in result.warnings)))
    return sum(abs(one[0] - other[0]) > 3 and not max(one, other)[1] for one, other in itertools.pairwise(points))
