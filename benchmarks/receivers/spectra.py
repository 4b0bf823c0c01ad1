"""Signal-free training data whose eigenvalues fall smoothly, beside loading by the true noise."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.stats import unitary_group

import steadybeam as sb
from benchmarks.captures.baselines import lcmv
from benchmarks.scenes import covariance_of, gaussian, line, sinr_db
from steadybeam._types import Complex

# Each gives the exact covariance, whose noise has unit power, and a steering vector.
Field = Callable[[np.random.Generator], tuple[Complex, Complex]]


def moving_clutter(rng: np.random.Generator) -> tuple[Complex, Complex]:
    """8 elements by 8 pulses of a side-looking radar over 40 dB of wind-blown clutter."""
    sines, steps = np.sin(np.radians(np.linspace(-90, 90, 181))), np.arange(8)
    ridge = np.exp(1j * np.pi * sines[:, None] * np.add.outer(steps, steps).ravel())
    blown = np.exp(-0.5 * (0.1 * np.subtract.outer(steps, steps)) ** 2)
    clutter = covariance_of(ridge, 1e4 / len(sines), 0) * np.kron(blown, np.ones((8, 8)))
    return clutter + np.eye(64), np.kron(np.exp(2j * np.pi * rng.uniform(0.2, 0.5) * steps), np.ones(8))


def _spread(size: int, levels_db: Callable[[int], object]) -> Field:
    def field(rng: np.random.Generator) -> tuple[Complex, Complex]:
        axes = unitary_group.rvs(size, random_state=rng)
        return (axes * 10 ** (np.asarray(levels_db(size)) / 10)) @ axes.conj().T, line(size, rng.uniform(-50, 50))

    return field


def _sector(rng: np.random.Generator) -> tuple[Complex, Complex]:
    return covariance_of(line(32, np.linspace(15, 60, 200).tolist()), 1e4 / 200), line(32, rng.uniform(-50, 5))


FIELDS: dict[str, Field] = {
    "moving clutter": moving_clutter,
    "even over 60 dB": _spread(64, lambda size: np.linspace(0, 60, size)),
    "even over 20 dB": _spread(16, lambda size: np.linspace(0, 20, size)),
    "a power law": _spread(32, lambda size: 10 * np.log10(1 + 1e4 * np.arange(1, size + 1) ** -3.0)),
    "a sector of 45°": _sector,
    "white": _spread(16, np.zeros),
}
# Snapshots per dimension.
RATIOS = (0.5, 1, 1.1, 2, 4)


def cells() -> list[tuple[str, float]]:
    return list(itertools.product(FIELDS, RATIOS))


def run(case: tuple[tuple[str, float], int]) -> tuple[float, float, float]:
    """The losses in dB of `sinr`, of `auto`, and of loading by the true noise."""
    (name, ratio), seed = case
    exact, steering = FIELDS[name](rng := np.random.default_rng(seed))
    snapshots = gaussian(rng, round(ratio * len(exact)), len(exact)) @ np.linalg.cholesky(exact).T
    signals, wanted = [sb.Signal(steering, uncertainty=sb.CES(variance=1e-4))], covariance_of(steering[None], 1, 0)
    ours = [sb.design(snapshots=snapshots, signals=signals, objective=name).weights for name in ("sinr", "auto")]
    loaded = lcmv(covariance_of(snapshots, 1 / len(snapshots)), steering[None])
    best = sinr_db(lcmv(exact, steering[None]), wanted, exact)
    by_sinr, by_auto, by_loading = (best - sinr_db(weights, wanted, exact) for weights in (*ours, loaded))
    return by_sinr, by_auto, by_loading
