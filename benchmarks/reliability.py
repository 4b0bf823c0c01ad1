"""Can predictions be believed? Designs from calibration rows and signal-free data, judged on fresh draws."""

import itertools
import sys
from typing import NamedTuple

import numpy as np

import steadybeam as sb
from benchmarks.harness import arguments, in_parallel, table
from benchmarks.scenes import JAMMERS_DEG, covariance_of, gaussian, line, sample_covariance, sinr_db
from steadybeam._types import Complex
from steadybeam.models.base import Uncertainty

WANTED_DEG, TARGET, FRESH = (-10.0, 30.0), 0.9, 10_000
KINDS = ("gaussian", "heavy-tailed", "pointing")
# The fixed radius is too small on purpose: it need not meet the target, but the prediction must say so.
DESIGNS = {"auto": sb.Wasserstein("auto"), "ces": sb.CES(), "moment": sb.Moment(), "0.001": sb.Wasserstein(0.001)}
# The warnings that say that the target may not be met.
_DOUBTS = ("too_few_samples", "below_target", "target_contradicted")


class Cell(NamedTuple):
    kind: str
    elements: int
    samples: int


class Score(NamedTuple):
    """Averages over the signals of one run, or over the runs of one cell."""

    covered: float
    optimism: float
    met: float
    paid_db: float  # SINR below the nominal design's, on the exact covariance without the wanted signals
    met_or_warned: float


def captures(rng: np.random.Generator, cell: Cell, azimuth: float, count: int) -> Complex:
    """True steering vectors (count, M)."""
    errors = gaussian(rng, count, cell.elements)
    if cell.kind == "pointing":  # a tenth of a beamwidth, on top of small independent errors
        return line(cell.elements, rng.normal(azimuth, 10 / cell.elements, count).tolist()) + 0.03 * errors
    if cell.kind == "heavy-tailed":  # Student's t with 3 degrees of freedom and the same variance
        errors = errors / np.sqrt(rng.chisquare(3, (count, 1)))
    return line(cell.elements, azimuth) + 0.2 * errors


def run(case: tuple[Cell, int]) -> dict[str, Score]:
    cell, seed = case
    rng = np.random.default_rng([KINDS.index(cell.kind), cell.elements, cell.samples, seed])
    actual = np.vstack([captures(rng, cell, azimuth, 1) for azimuth in WANTED_DEG])
    wanted, unwanted = covariance_of(actual, 10, 0), covariance_of(line(cell.elements, JAMMERS_DEG), 100)
    covariance = sample_covariance(rng, unwanted, 8 * cell.elements)
    rows = [captures(rng, cell, azimuth, cell.samples) for azimuth in WANTED_DEG]
    fresh = [captures(rng, cell, azimuth, FRESH) for azimuth in WANTED_DEG]

    def design(matrix: Complex, model: Uncertainty, data: list[Complex], predict: bool = False) -> sb.Result:
        signals = [
            sb.Signal(steering, uncertainty=model, calibration=sb.Calibration(measured_vectors=block))
            for steering, block in zip(line(cell.elements, WANTED_DEG), data, strict=True)
        ]
        return sb.design(matrix, signals, cross_validate=predict)

    def gained(matrix: Complex, result: sb.Result) -> float:
        nominal = sb.design(matrix, [sb.Signal(steering) for steering in line(cell.elements, WANTED_DEG)])
        return sinr_db(result.weights, wanted, unwanted) - sinr_db(nominal.weights, wanted, unwanted)

    scores = {}
    for name, model in DESIGNS.items():
        try:
            result = design(covariance, model, rows, predict=True)
        except sb.InfeasibleError:
            scores[name] = Score(np.nan, np.nan, 0.0, np.nan, 0.0)
            continue
        truth = np.array([np.mean(np.abs(block @ result.weights.conj()) >= 1) for block in fresh])
        low, high = np.transpose([signal.reliability.interval or (np.nan, np.nan) for signal in result.signals])
        predicted = np.array([signal.reliability.predicted for signal in result.signals])
        scores[name] = Score(
            np.mean((low <= truth) & (truth <= high)),
            np.mean(predicted - truth),
            truth.min() >= TARGET,
            -gained(unwanted, design(unwanted, model, rows)),
            truth.min() >= TARGET or any(notice.code in _DOUBTS for notice in result.warnings),
        )
    return scores


def summarise(runs: list[dict[str, Score]]) -> dict[str, Score]:
    return {name: Score(*np.nanmean([scores[name] for scores in runs], axis=0)) for name in DESIGNS}


def passes(summary: dict[str, Score]) -> bool:
    honest = all(score.covered >= 0.9 and score.optimism <= 0.02 for score in summary.values())
    return honest and all(score.met_or_warned >= 0.9 for name, score in summary.items() if name != "0.001")


def meets(summary: dict[str, Score]) -> bool:
    return all(score.met >= 0.9 for name, score in summary.items() if name != "0.001")


def main() -> int:
    options = arguments(__doc__, runs=100)
    cells = [Cell(*values) for values in itertools.product(KINDS, (12, 32, 64), (25, 50, 200))]
    runs = in_parallel(run, list(itertools.product(cells, range(options.runs))), options.processes)
    summaries = [summarise(runs[start : start + options.runs]) for start in range(0, len(runs), options.runs)]
    order = " / ".join(DESIGNS)
    table(
        [
            "mismatch",
            "M",
            "N",
            "least coverage",
            "most optimism",
            f"target met, %: {order}",
            "SINR paid, dB",
            "",
        ],
        (
            [
                *cell,
                f"{min(score.covered for score in summary.values()):.1%}",
                f"{max(score.optimism for score in summary.values()):+.3f}",
                " / ".join(f"{100 * score.met:.0f}" for score in summary.values()),
                " / ".join(f"{score.paid_db:.1f}" for score in summary.values()),
                "MISSED" if not passes(summary) else "" if meets(summary) else "missed, and warned of",
            ]
            for cell, summary in zip(cells, summaries, strict=True)
        ),
    )
    return int(not all(map(passes, summaries)))


if __name__ == "__main__":
    sys.exit(main())
