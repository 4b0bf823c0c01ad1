"""Do nulls and sidelobe limits hold as often as stated, on simulated arrays that err by the tolerances?"""

import itertools
import sys
from typing import NamedTuple

import numpy as np

import steadybeam as sb
from benchmarks.harness import arguments, in_parallel, table
from steadybeam._types import Complex
from steadybeam.arrays.geometry import Array

DRAWS = 40_000
SHEETS = {
    "gain and phase": sb.Tolerances(gain_db=0.5, phase_deg=4),
    "phase": sb.Tolerances(phase_deg=5),
    "gain": sb.Tolerances(gain_db=1),
    "with pointing": sb.Tolerances(gain_db=0.3, phase_deg=2, pointing_deg=0.3),
}


class Cell(NamedTuple):
    array: str
    errors: str
    kind: str
    reliability: float


def _array(name: str, sheet: sb.Tolerances) -> Array:
    if name == "ring of 16":
        return sb.CircularArray(16, 1.2, tolerances=sheet)
    if name == "panel of 36":
        return sb.RectangularArray(6, 6, 0.5, tolerances=sheet)
    return sb.LineArray(int(name.split()[-1]), 0.5, tolerances=sheet)


def rates(array: Array, weights: Complex, azimuths: list[float], level_db: float, seed: int) -> float:
    """The share of arrays on which the worst of these directions stays under the level."""
    rng, sheet = np.random.default_rng(seed), array.tolerances or sb.Tolerances()
    gain, phase = rng.standard_normal((2, DRAWS, len(weights)))
    errors = 10 ** (sheet.gain_db * gain / 20) * np.exp(1j * np.radians(sheet.phase_deg * phase)) * weights.conj()
    turn, tilt = sheet.pointing_deg * rng.standard_normal((2, DRAWS if sheet.pointing_deg else 1))
    tilt *= not isinstance(array, sb.LineArray)
    responses = (np.sum(errors * array.steering_vector(azimuth + turn, tilt), axis=1) for azimuth in azimuths)
    return min(float(np.mean(np.abs(response) <= 10 ** (level_db / 20))) for response in responses)


def run(case: tuple[Cell, int]) -> tuple[float, float, float, float]:
    """The level in dB, which is 2 above the deepest possible, its rate, the prediction, and a plain limit's rate."""
    cell, seed = case
    rng, array = np.random.default_rng(seed), _array(cell.array, SHEETS[cell.errors])
    signal, start = sb.Signal(azimuth_deg=rng.uniform(-10, 10)), rng.uniform(35, 55)
    span = 0 if cell.kind == "null" else 12

    def designed(level: float, reliability: float | None) -> sb.Result:
        null = sb.Null(azimuth_deg=start + span / 2, width_deg=span, max_gain_db=level, reliability=reliability)
        return sb.design(np.eye(len(array.positions())), [signal], array=array, nulls=[null])

    try:
        designed(-200, cell.reliability)
        raise AssertionError("no array with errors has a null that deep")
    except sb.InfeasibleError as error:
        level = float(str(error).partition("can have is ")[2].split()[0]) + 2
    robust, plain = designed(level, cell.reliability), designed(level, None)
    azimuths = np.linspace(start, start + span, 13 if span else 1).tolist()
    held, plainly = (rates(array, result.weights, azimuths, level, seed) for result in (robust, plain))
    return level, held, robust.nulls[0].predicted or 0.0, plainly


def main() -> int:
    options, arrays = arguments(__doc__, runs=3), ("line of 8", "line of 32", "ring of 16", "panel of 36")
    cells = [Cell(*values) for values in itertools.product(arrays, SHEETS, ("null", "sector"), (0.9, 0.99))]
    runs = np.reshape(
        in_parallel(run, list(itertools.product(cells, range(options.runs))), options.processes), (len(cells), -1, 4)
    )
    level, held, predicted, plain = runs.transpose(2, 0, 1)
    columns = [level.mean(axis=1).round(1), held.min(axis=1), np.abs(predicted - held).max(axis=1), plain.mean(axis=1)]
    header = [*Cell._fields, "level, dB", "least rate", "largest error of the prediction", "rate of a plain limit"]
    table(header, ([*cell, *np.round(row, 3)] for cell, row in zip(cells, np.transpose(columns), strict=True)))
    return int(any(columns[1] < [cell.reliability for cell in cells]) or columns[2].max() > 0.02)


if __name__ == "__main__":
    sys.exit(main())
