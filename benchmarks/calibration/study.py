"""One simulated array, calibrated and then used."""

from typing import Any

import numpy as np

import steadybeam as sb
from benchmarks.calibration.hardware import DRAWINGS, Hardware, scatter
from benchmarks.scenes import covariance_of, gaussian, sinr_db
from steadybeam._types import Complex


def error_db(first: Complex, second: Complex) -> float:
    overlaps = np.abs(np.vecdot(first, second)) ** 2 / (np.vecdot(first, first) * np.vecdot(second, second)).real
    return float(10 * np.log10(max(np.mean(1 - overlaps), 1e-15)))


def fit_rivals(measured: Complex, drawn: Complex) -> tuple[Complex, Complex]:
    """Gains alone, and a whole matrix by least squares with each measurement's factor free."""
    measured, count = measured / np.linalg.norm(measured, axis=1, keepdims=True), drawn.shape[1]
    gains = np.diag(np.linalg.svd(measured * drawn.conj())[2][0])
    normal = sum(
        np.kron(np.eye(count) - np.outer(y, y.conj()), np.outer(a.conj(), a))
        for y, a in zip(measured, drawn, strict=True)
    )
    return gains, np.linalg.solve(normal + 1e-4 * np.eye(count**2), gains.ravel()).reshape(count, count)


def run(case: tuple[tuple[str, int], int]) -> list[float]:
    """Errors: ours, as stated, and the rivals'. Then the loss of `sinr`, and how often a gain and a null hold."""
    (name, count), seed = case
    drawn, true = DRAWINGS[name], Hardware(DRAWINGS[name], seed)
    places, others, rng = scatter(name, count, true.rng), scatter(name, 40, true.rng), true.rng
    found, truth = sb.calibrate(drawn, measured := true.measure(*places)), true.respond(*others)
    matrices = fit_rivals(np.array([each.vector for each in measured]), drawn.steering_vector(*places))
    errors = [error_db(found.array.steering_vector(*others), truth), found.held_out_error_db or np.nan]
    errors += [error_db(drawn.steering_vector(*others) @ matrix.T, truth) for matrix in matrices]
    outcomes: list[Any] = []
    for kept, nulled in ((n, (n + int(rng.integers(12, 28))) % 40) for n in range(0, 40, 5)):
        signal = sb.Signal(azimuth_deg=others[0][kept], elevation_deg=others[1][kept], uncertainty=sb.CES())
        place = {"azimuth_deg": others[0][nulled], "elevation_deg": others[1][nulled]}
        probe = sb.design(np.eye(len(truth[0])), [signal], array=found.array, nulls=[sb.Null(**place)])
        vectors = truth[[kept, nulled]] * [[3], [30]]
        rows = gaussian(rng, 500, 2) @ vectors + gaussian(rng, 500, len(truth[0]))
        result = sb.design(snapshots=rows, signals=[signal], array=found.array, objective="sinr")
        fields = covariance_of(vectors[:1], 1, 0), covariance_of(vectors[1:], 1)
        loss = sinr_db(np.linalg.solve(fields[1], vectors[0]), *fields) - sinr_db(result.weights, *fields)
        gain, leak = 20 * np.log10(np.abs(truth[[kept, nulled]] @ probe.weights.conj()))
        is_stale = any(notice.code == "stale_calibration" for notice in result.warnings)
        outcomes.append(
            [loss, gain >= 0, probe.signals[0].reliability.predicted, leak <= probe.nulls[0].gain_ceiling_db, is_stale]
        )
    return [*errors, *np.mean(outcomes, axis=0)]
