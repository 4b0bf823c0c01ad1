"""The study's cells, one run on one reception, and the measures over many."""

import itertools
import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import binom

import steadybeam as sb
from benchmarks.captures import baselines
from benchmarks.captures.scenes import VARIANCE, Cell
from benchmarks.receivers.receiver import Reception, Setting, receive
from benchmarks.receivers.waveforms import KINDS
from benchmarks.scenes import covariance_of
from steadybeam._types import Complex

EFFECTS: dict[str, dict[str, Any]] = {
    "textbook": {},
    "QPSK, 4 samples a symbol": {"waveform": "qpsk", "oversampling": 4, "snapshots": 2048},
    "QPSK, 16 samples a symbol": {"waveform": "qpsk", "oversampling": 16, "snapshots": 2048},
    "tone": {"waveform": "tone"},
    "bursts": {"waveform": "burst"},
    "chirp": {"waveform": "chirp"},
    "repeater": {"waveform": "qpsk", "oversampling": 2, "snapshots": 1024, "jammers_db": (), "repeater_db": 10},
    "repeater and jammer": {"waveform": "qpsk", "jammers_db": (30,), "repeater_db": 0},
    "jammer multipath": {"multipath": 0.5},
    "5 % bandwidth": {"fractional_bandwidth": 0.05},
    "channel skew": {"skew": 0.03},
    "ripple under 50 dB": {"ripple_db": 0.2, "jammers_db": (50, 50)},
    "no jammer": {"jammers_db": ()},
    "one jammer": {"jammers_db": (30,)},
    "jammers of 0 dB": {"jammers_db": (0, 0)},
    "jammers of 70 dB": {"jammers_db": (70, 70)},
    "jammers as strong as the signal": {"jammers_db": "equal"},
    "more jammers than elements": {"jammers_db": "many"},
    "spread clutter": {"clutter_db": 40, "jammers_db": ()},
    "moving clutter": {"clutter_db": 30, "clutter_motion_deg": 5, "jammers_db": (30,)},
    "moving signal": {"signal_motion_deg": 2},
    "moving jammers": {"jammer_motion_deg": 2},
    "I/Q imbalance": {"image_db": -30},
    "8 bits": {"bits": 8},
    "unstated coupling": {"coupling_db": -15},
    "errors that differ by source": {"own_errors": True},
}
BASES = (
    Setting("line", 8, snr_db=10),
    Setting("line", 8, snr_db=25),
    Setting("line", 16, snr_db=0),
    Setting("ring", 8, snr_db=20),
    Setting("panel", 16, snr_db=20),
    Setting("none", 8, snr_db=0),
    Setting("none", 8, snr_db=25),
)
SMALL = [Setting("line", size, snr_db=20, jammers_db=(30,) * count) for size in (2, 3, 4) for count in range(size + 1)]
# Geometry lifts the limit that sampling sets in these, so they should come near the optimum.
NEAR_THE_OPTIMUM = ("QPSK, 4 samples a symbol", "QPSK, 16 samples a symbol", "repeater", "repeater and jammer")
# The warnings that explain a loss of SINR, and those that void a prediction.
EXPLAINING = {"sinr_limited", "signal_not_seen", "self_cancellation", "main_beam_source"}
VOIDING = {"signal_not_seen", "main_beam_source", "model_exceeded", "below_target", "self_cancellation"}


def cells() -> list[tuple[str, Setting]]:
    found = []
    for (name, effect), base in itertools.product(EFFECTS.items(), BASES):
        jammers = {"equal": (base.snr_db,) * 2, "many": (20,) * (base.elements + 2)}.get(effect.get("jammers_db", ""))
        found.append((name, replace(base, **effect | ({"jammers_db": jammers} if jammers else {}))))
    return found + [(f"{len(setting.jammers_db)} jammers, small array", setting) for setting in SMALL]


def at_random(seed: int) -> Setting:
    """Any array and sources, with each of the receiver's effects in one scene of six."""
    rng = np.random.default_rng([seed, 19])

    def one(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    array = one("line", "line", "ring", "panel", "none")
    effects = {
        "oversampling": one(2, 4, 8), "repeater_db": rng.uniform(-5, 15), "multipath": rng.uniform(0.1, 0.7),
        "fractional_bandwidth": rng.uniform(0, 0.05), "skew": rng.uniform(0, 0.03), "ripple_db": rng.uniform(0, 0.2),
        "clutter_db": rng.uniform(10, 40), "clutter_motion_deg": 5, "signal_motion_deg": rng.uniform(0, 2),
        "jammer_motion_deg": rng.uniform(0, 2), "image_db": rng.uniform(-50, -30), "bits": one(10, 12),
        "coupling_db": rng.uniform(-30, -15), "own_errors": True,
    }  # fmt: skip
    return Setting(
        array,
        one(*{"ring": (5, 8, 16), "panel": (8, 16)}.get(array, (2, 3, 4, 8, 8, 16))),
        one(256, 512, 2048),
        rng.uniform(-5, 30),
        tuple(rng.uniform(0, one(40, 40, 70), one(0, 1, 1, 2, 2, 3, 6))),
        one(*KINDS),
        **{name: value for name, value in effects.items() if rng.random() < 1 / 6},
    )


class Run(NamedTuple):
    """Losses are in dB below the optimum. `interval` is the stated one less the true SINR."""

    loss: float
    rivals: dict[str, float]
    warnings: frozenset[str]
    held: bool
    predicted: float | None
    interval: tuple[float, float] | None
    is_healthy: bool


def reception(setting: Setting, seed: int) -> Reception:
    return receive(setting, [zlib.crc32(repr(setting).encode()), seed])


def rivals_of(made: Reception) -> dict[str, Complex]:
    """Each is told the true noise or rank where it needs one."""
    setting, covariance = made.setting, covariance_of(made.snapshots, 1 / len(made.snapshots), 0) / made.noise
    everything = (made.unwanted + 10 ** ((setting.snr_db or 0) / 10) * made.wanted) / made.noise
    rank = max(int(np.sum(np.linalg.eigvalsh(everything) > 2)), 1)
    cell = Cell("", setting.array, setting.elements, 0, 0, 0, "")
    found = baselines.classical_from(covariance, made.steering[None], rank, 2 * setting.elements * VARIANCE, cell)
    return found | {"power": sb.design(**made.request(), objective="power").weights}


def run(case: tuple[Setting, int]) -> Run:
    made = reception(*case)
    result = sb.design(**made.request(), objective="sinr")
    report, true = result.signals[0], made.sinr_db(result.weights)
    interval = report.observed and report.observed.sinr_interval_db
    return Run(
        made.loss_db(result.weights),
        {name: made.loss_db(weights) for name, weights in rivals_of(made).items()},
        frozenset(notice.code for notice in result.warnings),
        made.gain(result.weights) >= 1 - 1e-9,
        report.reliability.predicted,
        (interval[0] - true, interval[1] - true) if interval else None,
        made.setting.coupling_db is None and not made.setting.skew,
    )


class Summary(NamedTuple):
    """Each pair is a median and a 90th percentile. `optimism` counts the runs whose prediction no warning voids.

    `warned` is the share of runs with a warning that explains a loss.
    """

    loss: tuple[float, float]
    rival: str
    rival_loss: tuple[float, float]
    optimism: float
    is_optimistic: bool
    warned: float


def summarise(runs: Sequence[Run]) -> Summary:
    def spread(losses: Sequence[float]) -> tuple[float, float]:
        return float(np.median(losses)), float(np.quantile(losses, 0.9))

    common = set.intersection(*(set(run.rivals) for run in runs))
    rivals = {name: spread([run.rivals[name] for run in runs]) for name in sorted(common)}
    rival = min(rivals, key=rivals.__getitem__)
    trusted = [run for run in runs if run.predicted is not None and not run.warnings & VOIDING]
    held, predicted = sum(run.held for run in trusted), sum(run.predicted or 0 for run in trusted)
    count = max(len(trusted), 1)
    # A rate fails only if sampling would explain it less than once in 1,000.
    is_optimistic = bool(binom.cdf(held, len(trusted), max(predicted / count - 0.05, 0)) < 1e-3)
    ours, warned = spread([run.loss for run in runs]), _mean([bool(run.warnings & EXPLAINING) for run in runs])
    return Summary(ours, rival, rivals[rival], (predicted - held) / count, is_optimistic, warned)


def misses(name: str, setting: Setting, summary: Summary) -> list[str]:
    (median, tail), (rival_median, rival_tail) = summary.loss, summary.rival_loss
    failed = {"behind": median > rival_median + 1 or tail > rival_tail + 3, "optimism": summary.is_optimistic}
    failed["optimum"] = name in NEAR_THE_OPTIMUM and setting.array != "none" and (median > 1 or tail > 4)
    return [check for check, missed in failed.items() if missed]


def unstated(name: str, setting: Setting, summary: Summary) -> list[str]:
    """The misses that are neither warned of in most runs, nor beyond what any data can show.

    Coupling scales a line's gain, and without geometry that looks like a stronger or a weaker signal.
    """
    excused = {"behind", "optimum"} if summary.warned >= 0.5 else set()
    excused |= {"optimism"} if setting.coupling_db is not None and setting.array == "none" else set()
    return [miss for miss in misses(name, setting, summary) if miss not in excused]


def honesty(runs: Sequence[Run]) -> dict[str, float]:
    """Shares of the runs that each measure applies to, and the interval's median width where little is lost."""
    intervals = [(*run.interval, run.loss) for run in runs if run.interval]
    return {
        "unexplained": _mean([not run.warnings & EXPLAINING for run in runs if run.loss > 10]),
        "needless": _mean([bool(run.warnings) for run in runs if run.loss < 1 and run.is_healthy]),
        "needless where the signal is seen": _mean(
            [bool(run.warnings) for run in runs if run.loss < 1 and run.is_healthy and run.interval]
        ),
        "covered": _mean([low <= 0 <= high for low, high, _ in intervals]),
        "width": float(np.median([high - low for low, high, loss in intervals if loss < 1] or [0])),
    }


def _mean(flags: Sequence[bool]) -> float:
    return sum(flags) / max(len(flags), 1)
