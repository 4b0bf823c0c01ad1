"""Pilots as a receiver has them, and waveforms with no pilot. `python -m benchmarks.receivers.pilots` prints them."""

import itertools
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import steadybeam as sb
from benchmarks.harness import arguments, median_seconds, table
from benchmarks.receivers import study
from benchmarks.receivers.__main__ import by_cell
from benchmarks.receivers.receiver import Reception, Setting, receive
from benchmarks.receivers.waveforms import KINDS, delayed
from benchmarks.scenes import covariance_of, gaussian, line, sinr_db
from steadybeam._types import Complex

BLIND = Setting("none", snr_db=25, own_errors=True)


def loss_of(made: Reception, use_waveform: bool = False, **fields: Any) -> float:
    return made.loss_db(sb.design(**made.request(**fields), objective="sinr", use_waveform=use_waveform).weights)


def added(case: tuple[Setting | None, int]) -> list[float]:
    """What the waveform, a true pilot and a wrong one each add to the loss, in dB. No setting means a random one."""
    setting, seed = case
    made = study.reception(setting or study.at_random(seed), seed)
    length = min(64 * made.setting.oversampling, len(made.sent) // 2)
    pilots = made.sent[37 : 37 + length], gaussian(np.random.default_rng(seed), length)
    plain = loss_of(made)
    return [loss_of(made, True) - plain, *(loss_of(made, pilot=each) - plain if each.any() else 0 for each in pilots)]


def blind(case: tuple[str, int]) -> list[float]:
    made = receive(replace(BLIND, waveform=case[0]), case[1])
    return [loss_of(made), loss_of(made, True)]


def least_squares(rows: Complex, pilot: Complex) -> Complex:
    return np.asarray(np.linalg.lstsq(rows, pilot)[0].conj())


def unsynchronised(case: tuple[tuple[int, int, float], int]) -> list[float]:
    """The losses of ours and of least squares that knows the timing, or NaN. Also whether a wrong pilot is found."""
    (elements, symbols, snr_db), seed = case
    rng, setting = np.random.default_rng([seed, 20]), replace(BLIND, elements=elements, snr_db=snr_db, waveform="qpsk")
    made = receive(replace(setting, snapshots=2000, oversampling=1), seed)
    start, fraction, offset = rng.integers(1800), rng.random(), rng.uniform(-0.02, 0.02)
    late = np.transpose([delayed(column, fraction) for column in made.snapshots.T])
    received, rows = late * np.exp(2j * np.pi * offset * np.arange(2000))[:, None], slice(start, start + symbols)

    def loss(pilot: Complex) -> float:
        try:
            return made.loss_db(sb.design(snapshots=received, signals=[sb.Signal(pilot=pilot)]).weights)
        except sb.InputError:
            return np.nan

    rival = made.loss_db(least_squares(made.snapshots[rows], made.sent[rows]))
    return [loss(made.sent[rows]), rival, float(not np.isnan(loss(gaussian(rng, symbols))))]


def slot(case: tuple[tuple[int, int], int]) -> list[float]:
    """An OFDM slot of 24 subcarriers and 14 symbols, with a comb in two of them, under a 20 dB interferer.

    The losses of the first user's combiner: ours, and MMSE-IRC from the same pilots in the same bundle.
    """
    (elements, users), seed = case
    rng = np.random.default_rng([seed, 21])
    channels = line(elements, rng.uniform(-60, 60, users + 1).tolist()) + 0.5 * gaussian(rng, users + 1, elements)
    sent, levels = np.exp(0.5j * np.pi * rng.integers(4, size=(24, 14, users + 1))), np.array([3.0] * users + [10])
    received, known = (sent * levels) @ channels + gaussian(rng, 24, 14, elements), np.zeros((24, 14), bool)
    known[::2, [2, 11]] = True
    subbands = sb.Subbands(frequencies_hz=3.5e9 + 3e4 * np.arange(24), bundle=24)
    signal = sb.Signal(pilot=sent[..., 0], pilot_known=known)
    try:
        ours = sb.design_subbands(snapshots=received, signals=[signal], subbands=subbands).weights[0]
    except sb.InputError:  # the pilots are too few to be found among so many antennas
        return [np.nan, np.nan]
    pilots, rows = sent[known][:, :users], received[known]
    fitted = np.linalg.lstsq(pilots, rows)[0]
    rest = covariance_of(rows - pilots @ fitted, 1 / (len(rows) - users))
    rival = np.linalg.solve(covariance_of(fitted, 1, 0) + rest, fitted[0])
    fields = covariance_of(channels[:1], 1, 0), covariance_of(levels[1:, None] * channels[1:], 1)
    best = sinr_db(np.linalg.solve(fields[1], channels[0]), *fields)
    return [best - sinr_db(weights, *fields) for weights in (ours, rival)]


def costs() -> dict[str, float]:
    """Times on 2,000 snapshots of 16 channels, over that of the design from their covariance."""
    made, plain = (receive(replace(BLIND, elements=16, snapshots=2000, waveform=k), 0) for k in ("qpsk", "gaussian"))
    summed = {"snapshots": None, "covariance": covariance_of(made.snapshots, 1 / 2000, 0), "snapshot_count": 2000}
    turned = made.sent[700:764] * np.exp(0.2j * np.arange(64))
    requests = {
        "covariance": made.request() | summed,
        "snapshots, waveform off": made.request() | {"use_waveform": False},
        "a waveform that helps": made.request(),
        "one that does not": plain.request(),
        "a pilot at an unknown start": made.request(pilot=made.sent[700:764]),
        "and with a large offset": made.request(pilot=turned),
    }
    times = {name: median_seconds(partial(sb.design, **each, objective="sinr")) for name, each in requests.items()}
    return {name: seconds / times["covariance"] for name, seconds in times.items()}


def _spread(values: Any) -> list[str]:
    return [f"{np.nanmedian(column):.1f} / {np.nanquantile(column, 0.9):.1f}" for column in np.transpose(values)]


def main() -> None:
    options = arguments(__doc__, runs=30)
    each = partial(by_cell, runs=options.runs, processes=options.processes)
    kinds = zip(KINDS, each(blind, KINDS), strict=True)
    table(["waveform", "loss without it", "with it"], ([kind, *_spread(found)] for kind, found in kinds))
    cells = study.cells()[::3]
    runs = each(added, [setting for _, setting in cells])
    worst = np.max([np.quantile(found, [0.5, 0.9], axis=0) for found in runs], axis=0).T
    mixed = by_cell(added, [None], 10 * options.runs, options.processes)[0]
    names = "the waveform", "a true pilot", "a wrong pilot"
    table(
        ["adding", "costs in the worst cell", "in random scenes"],
        zip(names, (f"{median:.1f} / {tail:.1f}" for median, tail in worst), _spread(mixed), strict=True),
    )
    sizes = [(8, 64, 10.0), (8, 64, 25.0), (16, 64, 10.0), (4, 12, 7.0), (8, 24, 3.0), (16, 48, 0.0)]
    table(
        ["elements", "symbols", "SNR", "ours", "least squares", "found", "false"],
        (
            [*size, *_spread(found)[:2], f"{np.isfinite(found)[:, 0].mean():.2f}", f"{np.mean(found, axis=0)[2]:.3f}"]
            for size, found in zip(sizes, each(unsynchronised, sizes), strict=True)
        ),
    )
    slots = [cell for cell in itertools.product((4, 16, 64), (1, 2, 4)) if cell[1] < cell[0]]
    rows = zip(slots, by_cell(slot, slots, max(options.runs // 3, 1), options.processes), strict=True)
    table(
        ["antennas", "users", "ours", "MMSE-IRC", "found"],
        ([*cell, *_spread(found), f"{np.isfinite(found)[:, 0].mean():.2f}"] for cell, found in rows),
    )
    table(["design", "time"], ([name, f"{ratio:.1f}×"] for name, ratio in costs().items()))


if __name__ == "__main__":
    main()
