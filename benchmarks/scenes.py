"""Seeded scenes for benchmarks, studies and tests."""

from collections.abc import Sequence

import numpy as np

import steadybeam as sb
from steadybeam._types import Complex
from steadybeam.models.base import Uncertainty
from steadybeam.modes.intake import read_request
from steadybeam.request import Request
from steadybeam.weights.problem import Problem, formulate, minimise_power

WANTED_DEG, JAMMERS_DEG = (-60.0, -10.0, 12.0, 30.0), (-30.0, 20.0, 60.0)


def gaussian(rng: np.random.Generator, *shape: int) -> Complex:
    """Circular, with unit variance."""
    return np.asarray((rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) * 0.5**0.5)


def line(elements: int, azimuths: Sequence[float] | float) -> Complex:
    return sb.LineArray(elements, 0.5).steering_vector(azimuths)


def covariance_of(sources: Complex, power: float | Sequence[float], noise: float = 1.0) -> Complex:
    """Uncorrelated sources, one per row, in white noise."""
    return np.asarray(sources.T * np.asarray(power) @ sources.conj() + noise * np.eye(sources.shape[1]))


def sample_covariance(rng: np.random.Generator, exact: Complex, count: int) -> Complex:
    snapshots = gaussian(rng, count, len(exact)) @ np.linalg.cholesky(exact).T
    return np.asarray(snapshots.T @ snapshots.conj() / count)


def sinr_db(weights: Complex, wanted: Complex, unwanted: Complex) -> float:
    return float(10 * np.log10(np.vdot(weights, wanted @ weights).real / np.vdot(weights, unwanted @ weights).real))


def timed_scene(model: str, elements: int, samples: int, signals: int = 4) -> Request:
    """The paper's directions and powers on a line array of any size. A `full` model has a dense Γ and a mean."""
    rng = np.random.default_rng(elements)
    wanted = line(elements, WANTED_DEG if signals == 4 else np.linspace(-55, 55, signals).tolist())
    sources = np.vstack([wanted + 0.14 * gaussian(rng, *wanted.shape), line(elements, JAMMERS_DEG)])
    exact = covariance_of(sources, [100 / signals] * signals + [100] * 3)
    covariance = sample_covariance(rng, exact, max(100, 4 * elements))
    listed = []
    for steering in wanted:
        calibration, uncertainty = None, _moment_model(rng, model, elements)
        if model == "wasserstein":
            calibration = sb.Calibration(0.14 * gaussian(rng, samples, elements))
        listed.append(sb.Signal(steering, uncertainty=uncertainty, calibration=calibration))
    return Request(covariance, listed, cross_validate=False, objective="power")


def _moment_model(rng: np.random.Generator, model: str, elements: int) -> Uncertainty:
    if model in ("wasserstein", "support"):
        return sb.Wasserstein(0.01) if model == "wasserstein" else sb.Support(0.2)
    kind = sb.CES if model.startswith("gaussian") else sb.Moment
    if not model.endswith("full"):
        return kind(variance=0.02)
    mixing = gaussian(rng, elements, 2 * elements)
    return kind(covariance=0.01 / elements * mixing @ mixing.conj().T, mean=0.02 * gaussian(rng, elements))


def hard_scene(seed: int) -> Request:
    """M from 2 to 64, mixed models, jammers to 70 dB, reliability to 0.9999, singular Γ, radius 0, nulls and limits."""
    rng = np.random.default_rng([seed, 1])
    elements = int(np.exp(rng.uniform(np.log(2), np.log(65))))
    count = int(rng.integers(1, min(elements // 2, 5) + 1))
    wanted = line(elements, rng.uniform(-70, 70, count).tolist()) * 10 ** rng.uniform(-0.5, 0.5, (count, 1))
    jammers = line(elements, rng.uniform(-90, 90, rng.integers(1, 5)).tolist())
    powers = 10 ** np.concatenate([rng.uniform(-2, 2, count), rng.uniform(0, 7, len(jammers))])
    exact = covariance_of(np.vstack([wanted + 0.05 * gaussian(rng, *wanted.shape), jammers]), powers.tolist())
    covariance = sample_covariance(rng, exact, 3 * elements) if rng.random() < 0.5 else exact
    nulls = [
        sb.Null(line(elements, rng.uniform(-90, 90)), max_gain_db=None if rng.random() < 0.3 else rng.uniform(-60, -5))
        for _ in range(rng.integers(1, elements // 2 + 2) if rng.random() < 0.3 else 0)
    ]
    signals = [_hard_signal(rng, steering) for steering in wanted]
    return Request(
        covariance * 10 ** rng.uniform(-12, 12), signals, nulls=nulls, cross_validate=False, objective="power"
    )


def _hard_signal(rng: np.random.Generator, steering: Complex) -> sb.Signal:
    elements = len(steering)
    size = float(abs(steering[0]) * 10 ** rng.uniform(-2.5, -0.4))
    mixing = gaussian(rng, elements, int(rng.integers(1, 2 * elements)))
    spread = size**2 * mixing @ mixing.conj().T / mixing.shape[1]
    mean = 0.3 * size * gaussian(rng, elements) if rng.random() < 0.6 else None
    covariance, variance = (spread, None) if rng.random() < 0.6 else (None, spread.diagonal().real)
    family, dof, shape = [
        ("gaussian", None, None), ("student_t", 5.0, None), ("generalized_gaussian", None, 0.6),
        ("laplace", None, None), ("w", None, 2.0),
    ][rng.integers(5)]  # fmt: skip
    models: list[Uncertainty] = [
        sb.CES(family, dof=dof, shape=shape, mean=mean, covariance=covariance, variance=variance),
        sb.Moment(mean=mean, covariance=covariance, variance=variance),
        sb.Support(size * rng.uniform(0, 2, elements), mean),
        sb.Wasserstein(0.0 if rng.random() < 0.3 else size * 10 ** rng.uniform(-3, -1)),
        sb.WorstCase(0.0 if rng.random() < 0.2 else size * elements**0.5),
        sb.Nominal(),
    ]
    model = models[rng.choice(6, p=[0.25, 0.15, 0.15, 0.25, 0.1, 0.1])]
    samples = size * gaussian(rng, int(rng.integers(1, 80)), elements)
    return sb.Signal(
        steering,
        uncertainty=model,
        reliability=float(rng.choice([0.3, 0.5, 0.8, 0.9, 0.9, 0.95, 0.99, 0.999, 0.9999])),
        gain_db=rng.uniform(-10, 10),
        phase_deg=rng.uniform(-180, 180),
        calibration=sb.Calibration(samples) if isinstance(model, sb.Wasserstein) else None,
    )


def slow_request(elements: int) -> dict[str, object]:
    """A small body that is slow to solve: about a second at 256 elements, and a minute in native code at 1024."""
    edge = 500 / elements
    return {
        "snapshots": [[1.0] * elements],
        "array": {"type": "ula", "elements": elements, "spacing_wavelengths": 0.5},
        "signals": [{"azimuth_deg": 20, "uncertainty": {"model": "ces", "variance": 0.01}}],
        "sidelobes": [
            {"from_deg": -90, "to_deg": 20 - edge, "max_gain_db": -45},
            {"from_deg": 20 + edge, "to_deg": 90, "max_gain_db": -45},
        ],
    }


def formulate_request(request: Request) -> Problem:
    """The problem of the objective `power`."""
    spec, covariance = read_request(request)
    return formulate(spec, minimise_power(covariance))
