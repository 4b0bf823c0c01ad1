"""The cells of the study, one run in a cell, and a cell's summary."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

import steadybeam as sb
from benchmarks.captures import baselines
from benchmarks.captures.scenes import MODELS, SCENES, Capture, Cell, capture

OBJECTIVES, TARGET = ("auto", "power", "sinr"), 0.9
# Elements, snapshots and wanted signals.
SIZES = (
    (8, 16, 1),
    (8, 500, 2),
    (16, 32, 2),
    (16, 1000, 1),
    (16, 20_000, 3),
    (32, 200, 4),
    (64, 128, 1),
    (64, 1000, 2),
)
SNR_DB, ARRAYS = (-10, 0, 10, 20, 30), ("line", "ring", "panel", "none")
# Scenes whose sources are plane waves on an array with one set of errors.
ON_THE_MANIFOLD = ("shared", "pointing", "near")
_ALARMS = {"self_cancellation", "below_target", "main_beam_source", "model_exceeded", "stale_calibration"}
# Misses that the report cannot warn of. docs/evidence/evidence.md states each.
SILENT_LIMITS = {
    Cell("packets", "panel", 16, 20_000, 30, 3, "support"): ["behind"],
    Cell("diffuse", "line", 8, 16, 30, 1, "support"): ["estimate sinr"],
}

Run = dict[str, float]


def cells() -> list[Cell]:
    """Every scene at every size and SNR. Arrays and models take turns, so that each meets all the rest."""
    found = []
    for turn, (scene, (elements, snapshots, signals), snr_db) in enumerate(itertools.product(SCENES, SIZES, SNR_DB)):
        if scene != "ten" or elements >= 16:
            array, model = ARRAYS[(turn + turn // 40) % 4], MODELS[(turn + turn // 12) % 6]
            found.append(Cell(scene, array, elements, snapshots, snr_db, signals, model))
    return found


def run(case: tuple[Cell, int]) -> Run:
    """A design that is infeasible, as every objective then is, gives an empty run."""
    made = capture(*case)
    try:
        results = {name: sb.design(**made.request, objective=name, cross_validate=False) for name in OBJECTIVES}
    except sb.InfeasibleError:
        return {}
    best = made.sinr_db(baselines.optimum(made))
    scores = {f"loss {name}": best - made.sinr_db(weights) for name, weights in baselines.classical(made).items()}
    for name, result in results.items():
        scores |= {f"{key} {name}": value for key, value in _score(made, result, best).items()}
    changed = not np.array_equal(results["auto"].weights, results["power"].weights)
    return scores | {"false alarm": float(changed or _warned(results["auto"], {"self_cancellation"}))}


def _score(made: Capture, result: sb.Result, best: float) -> Run:
    gains, reports = made.gains(result.weights), result.signals
    held = np.mean(gains >= 1 - 1e-9, axis=1)
    optimism = [
        r.reliability.predicted - h for r, h in zip(reports, held, strict=True) if r.reliability.predicted is not None
    ]
    errors = [
        abs(report.observed.sinr_db - made.sinr_db(result.weights, index))
        for index, report in enumerate(reports)
        if report.observed and report.observed.sinr_db is not None
    ]
    return {
        "loss": best - made.sinr_db(result.weights),
        "held": float(held.mean()),
        "optimism": float(np.mean(optimism)) if optimism else np.nan,
        "silent": float(np.median(gains, axis=1).min() < 0.5**0.5 and not _warned(result, _ALARMS)),
        "warned": float(_warned(result, _ALARMS | {"sinr_limited", "signal_not_seen"})),
        "error": float(np.median(errors)) if errors else np.nan,
        "seen": float(np.mean([report.observed is not None for report in reports])),
    }


def _warned(result: sb.Result, codes: set[str]) -> bool:
    return any(notice.code in codes for notice in result.warnings)


class Summary(NamedTuple):
    """Losses and errors are medians in dB, and the rest are means. `behind` is our loss less the best rival's."""

    cell: Cell
    runs: int
    figures: Run
    rival: str
    behind: float


def summarise(cell: Cell, runs: list[Run]) -> Summary:
    runs, figures = [run for run in runs if run], {}
    for key in runs[0] if runs else ():
        values = [run[key] for run in runs if not np.isnan(run[key])]
        average = np.median if key.startswith(("loss", "error")) else np.mean
        # An estimate that is withheld in most runs has no figure.
        figures[key] = float(average(values)) if 2 * len(values) >= len(runs) else np.nan
    rivals = {key[5:]: loss for key, loss in figures.items() if key[:5] == "loss " and key[5:] not in ("auto", "sinr")}
    rival = min(rivals, key=rivals.__getitem__, default="")
    return Summary(cell, len(runs), figures, rival, figures["loss sinr"] - rivals[rival] if runs else np.nan)


def misses(summary: Summary) -> list[str]:
    """The checks that a cell fails. A rate fails only if sampling would explain it less than once in 1,000."""
    cell, runs, figures = summary[:3]
    if not runs:
        return []

    def too_rare(rate: float, promised: float) -> bool:
        return bool(binom.cdf(np.ceil(rate * runs - 1e-9), runs, min(promised, 1.0)) < 1e-3)

    failed = {"behind": summary.behind > 1}
    for name in OBJECTIVES:
        held, optimism = figures[f"held {name}"], figures[f"optimism {name}"]
        failed[f"gain {name}"] = name != "power" and cell.scene != "echo" and too_rare(held, TARGET)
        failed[f"optimism {name}"] = optimism > 0.05 and too_rare(held, held + optimism - 0.05)
        failed[f"estimate {name}"] = figures[f"error {name}"] > 2
    if cell.scene in ON_THE_MANIFOLD and cell.array != "none":
        failed["optimum"] = figures["loss sinr"] > (3 if cell.snapshots < 100 else 1)
    if cell.scene == "pilot" and cell.snapshots >= 100:
        failed["optimum"] = figures["loss sinr"] > 1
    return [name for name, missed in failed.items() if missed]


def unwarned(summary: Summary) -> list[str]:
    """The misses of which the report warns in under half of the runs."""
    objectives = {miss: miss.partition(" ")[2] or "sinr" for miss in misses(summary)}
    return [miss for miss, name in objectives.items() if summary.figures[f"warned {name}"] < 0.5]
