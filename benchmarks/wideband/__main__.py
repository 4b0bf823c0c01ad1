"""Wideband designs on jammers, in a room, and with --wifi FILE on measured links."""

import argparse
import itertools
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import in_parallel, table
from benchmarks.wideband import jammers, room, wifi


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--wifi", type=Path)
    options, rows = parser.parse_args(), []
    seeds = range(options.first_seed, options.first_seed + options.runs)
    for bands, snr_db in itertools.product((32, 128), (0, 10, 20)):
        lost, plain, single, match = np.transpose(
            in_parallel(jammers.run, [(bands, snr_db, seed) for seed in seeds], 2)
        )
        figures = [f"{x:.1f}" for x in (np.median(lost), lost.max(), np.median(plain), np.median(single))]
        rows.append([bands, snr_db, *figures, f"{np.median(match):.3f}"])
    table(["bands", "SNR, dB", "taps, median", "worst", "plain inverse transform", "best single vector", "match"], rows)

    for spoken in (False, True):
        rows = []
        for seconds in (0.0, 0.2, 0.5):
            cases = [(seconds, seed) for seed in seeds[: max(len(seeds) // 2, 1)]]
            runs = in_parallel(partial(room.run, spoken=spoken), cases, 2)
            medians = [np.median([run[name] for run in runs], axis=0) for name in runs[0]]
            rows.append([seconds, *(f"{ratio:.1f} / {match:.1f}" for ratio, match in medians)])
        table([f"{'syllables' if spoken else 'steady noise'}: reverberation time, s", *runs[0]], rows)

    rows = []
    for seconds in (0.0, 0.2, 0.5):
        errors = in_parallel(room.directions, [(seconds, seed) for seed in seeds[: max(len(seeds) // 2, 1)]], 2)
        rows.append(
            [seconds, *(f"{np.median(e := [x[name] for x in errors]):.1f} / {max(e):.1f}" for name in errors[0])]
        )
    table(["two talkers, error in degrees: median / worst", *errors[0]], rows)

    if options.wifi:
        data, cells = np.load(options.wifi), list(itertools.product((False, True), (0, 10, 25)))
        losses = [wifi.run(data, *cell) for cell in cells]
        rows = [
            ["stale" if stale else "fresh", snr, *(f"{x:.1f}" for x in lost.values())]
            for (stale, snr), lost in zip(cells, losses, strict=True)
        ]
        table(["calibration", "SNR, dB", *losses[0]], rows)


if __name__ == "__main__":
    main()
