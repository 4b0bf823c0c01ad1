"""Surveys of sound captures: how often they raise a false alarm, and how well they find directions."""

from typing import NamedTuple

import numpy as np

import steadybeam as sb
from benchmarks.captures.scenes import GAIN_DB, PHASE_DEG, Cell, geometry_of
from benchmarks.harness import arguments, in_parallel, table
from benchmarks.scenes import gaussian
from steadybeam.arrays.manifold import unit_vectors

_FIRST_SEED = 10_000
_REACH = {"line": (65, 0), "ring": (180, 0), "panel": (60, 40)}


class Outcome(NamedTuple):
    """`errors` are in beamwidths, one per source, and infinite for one that was not found."""

    array: str
    alarms: list[str]
    errors: list[float]


def run(seed: int) -> Outcome:
    """One to four sources of 0 to 40 dB, outside each other's main beams, on channels that err by 0.5 dB and 5°."""
    rng = np.random.default_rng([seed, 13])
    kind, elements = list(_REACH)[seed % 3], int(rng.choice([8, 16, 32, 64]))
    array, count = geometry_of(Cell("", kind, elements, 0, 0, 0, "")), int(rng.choice([100, 1000, 5000]))
    directions, wanted = np.empty((0, 2)), int(rng.integers(1, 5))
    for direction in rng.uniform(-1, 1, (100, 2)) * _REACH[kind]:
        overlaps = np.abs(array.steering_vector(*directions.T) @ array.steering_vector(*direction).conj())
        if len(directions) < wanted and (overlaps < 0.4 * elements).all():
            directions = np.vstack([directions, direction])
    gains = 10 ** (rng.normal(0, GAIN_DB, elements) / 20) * np.exp(1j * np.radians(rng.normal(0, PHASE_DEG, elements)))
    waveforms = gaussian(rng, count, len(directions)) * 10 ** rng.uniform(0, 2, len(directions))
    snapshots = waveforms @ (array.steering_vector(*directions.T) * gains) + gaussian(rng, count, elements)
    signal = sb.Signal(azimuth_deg=directions[0, 0], elevation_deg=directions[0, 1])
    found = sb.survey(snapshots=snapshots, signals=[signal], array=array)

    placed = np.reshape([(s.azimuth_deg, s.elevation_deg) for s in found.sources if s.azimuth_deg is not None], (-1, 2))
    # A beamwidth is the same at every angle in direction cosines, along each axis that the array extends in.
    extents = np.ptp(array.positions(), axis=0)
    apart = (unit_vectors(*directions.T)[:, None] - unit_vectors(*placed.T)) * (extents + 0.5 * (extents > 0))
    errors = np.linalg.norm(apart, axis=-1).min(axis=1, initial=np.inf)
    alarms = [notice.code for notice in found.warnings if notice.code != "few_snapshots"]
    alarms += ["a source too many"] * (len(placed) > len(directions))
    return Outcome(kind, alarms, errors.tolist())


def main() -> None:
    options, rows = arguments(__doc__, runs=3000), []
    outcomes = in_parallel(run, range(_FIRST_SEED, _FIRST_SEED + options.runs), options.processes)
    for kind in _REACH:
        own = [outcome for outcome in outcomes if outcome.array == kind]
        errors, alarms = np.concatenate([each.errors for each in own]), [each.alarms for each in own if each.alarms]
        names = ", ".join(sorted({code for codes in alarms for code in codes}))
        rows.append(
            [kind, f"{np.median(errors):.3f}", f"{np.mean(errors < 0.1):.1%}", f"{len(alarms) / len(own):.1%}", names]
        )
    table(["array", "median error, beamwidths", "within 0.1", "runs with a warning", "which"], rows)


if __name__ == "__main__":
    main()
