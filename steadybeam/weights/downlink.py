"""Beams that are sent together, so that each user's SINR holds with its probability at the least total power.

The directions come from uplink-downlink duality on ââᴴ + Γ. Each power is then set to what its user needs, given the
others. That map is monotone and scalable (Yates, 1995), so it converges if any powers will do.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.constraints.emitters import DRAWS, Emitter, draw_scatter
from steadybeam.models.families import GAUSSIAN
from steadybeam.numerics import interruption

_DESIGN_DRAWS, CHECK_DRAWS = 4 * DRAWS, 16 * DRAWS
# The draws aim this many of their own standard errors above the target.
_MARGIN = 2.5
# Other users' mismatch is weighed by each of these in turn, since its tail and not its mean causes an outage.
_CAUTIONS = (1.0, 4.0)
_MOST_ROUNDS, _HOPELESS = 200, 1e9


class User(NamedTuple):
    """With a `reach`, the mismatch is allowed for up to that many deviations in any form, and is not drawn."""

    channel: Emitter
    noise: float
    sinr: float
    target: float
    reach: float | None


def serve_users(users: Sequence[User], allowed: Complex) -> Complex | None:
    """The weights (L, M) of least total power that were found, within the span of the columns `allowed` (M, n)."""
    means = np.array([user.channel.mean for user in users]) @ allowed.conj()
    candidates = [np.linalg.pinv(means).conj().T, *(_find_directions(users, allowed, caution) for caution in _CAUTIONS)]
    found = []
    for rows in candidates:
        directions = rows @ allowed.T / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
        if (powers := _control_powers(users, directions)) is not None:
            found.append(directions * np.sqrt(powers)[:, None])
    return min(found, key=np.linalg.norm, default=None)


def draw_powers(user: User, weights: Complex, own: int, count: int, seed: int) -> Real:
    """|wₗᴴ(â + δ)|² for every beam, (count, L).

    The own beam's error follows the family, and the others grow with it.
    """
    variances, modes = np.linalg.eigh(weights.conj() @ user.channel.covariance @ weights.T)
    normals = np.random.default_rng([seed, own]).standard_normal((count, 2 * len(weights))).view(np.complex128)
    errors = normals * np.sqrt(np.maximum(variances, 0) / 2) @ modes.T
    if user.channel.family is not GAUSSIAN:
        ranks = np.abs(errors[:, own]).argsort().argsort() * DRAWS // count
        radii, usual = (np.sort(np.abs(draw_scatter(family, 0))) for family in (user.channel.family, GAUSSIAN))
        errors *= (radii / usual)[ranks, None]
    return np.asarray(np.abs(weights.conj() @ user.channel.mean + errors) ** 2)


def bound_service(user: User, weights: Complex, own: int) -> float:
    """A probability of the user's SINR that holds for every law with its moments, by Markov's inequality."""
    means, variances = _describe_responses(user, weights)
    others = np.arange(len(weights)) != own
    headroom = math.sqrt(means[own]) - math.sqrt(user.sinr * (means[others].sum() + user.noise))
    spread = math.sqrt(variances[own]) + math.sqrt(user.sinr * variances[others].sum())
    return 1 - (spread / headroom) ** 2 if headroom > spread else 0.0


def _describe_responses(user: User, weights: Complex) -> tuple[Real, Real]:
    """|wₗᴴâ|² and wₗᴴΓwₗ for every beam."""
    variances = np.vecdot(weights, weights @ user.channel.covariance.T).real
    return np.abs(weights.conj() @ user.channel.mean) ** 2, np.maximum(variances, 0)


def _find_directions(users: Sequence[User], allowed: Complex, caution: float) -> Complex:
    """(L, n): the receivers of the dual uplink, after its powers have settled."""
    means = np.array([user.channel.mean for user in users]) @ allowed.conj()
    spreads = np.array([allowed.conj().T @ user.channel.covariance @ allowed for user in users]) * caution
    targets, powers = np.array([user.sinr for user in users]), np.zeros(len(users))
    for _ in range(40):
        matrix = np.eye(len(means.T)) + (means.T * powers) @ means.conj() + np.tensordot(powers, spreads, 1)
        rows = np.linalg.solve(matrix, means.T).T
        gains = np.maximum(np.vecdot(means, rows).real, 1e-300)
        powers = np.minimum(targets * np.maximum(1 / gains - powers, 0), _HOPELESS / np.abs(means).max() ** 2)
    return np.asarray(rows)


def _control_powers(users: Sequence[User], directions: Complex) -> Real | None:
    needs = [_Need(user, directions, own) for own, user in enumerate(users)]
    powers = first = np.array([need.compute(np.zeros(len(users))) for need in needs])
    for _ in range(_MOST_ROUNDS):
        interruption.check()
        if not np.all(powers < _HOPELESS * first):
            return None
        # Aiming a little high lets the powers pass their fixed point, which they would only approach.
        needed = np.array([need.compute(powers) for need in needs])
        if np.all(needed <= powers):
            return np.asarray(powers * (1 + 1e-9))
        powers = needed * 1.001
    return None


class _Need:
    """The power that one user needs of its own beam, given those of the others."""

    def __init__(self, user: User, directions: Complex, own: int) -> None:
        self._user, self._own, self._others = user, own, np.arange(len(directions)) != own
        self._means, self._variances = _describe_responses(user, directions)
        tail = 1 - user.target
        failures = int(_DESIGN_DRAWS * tail - _MARGIN * math.sqrt(_DESIGN_DRAWS * tail * user.target))
        # A tail that the draws cannot resolve is bounded instead.
        self._reach, self._rank = user.reach if user.reach is not None or failures > 0 else tail**-0.5, -failures
        if self._reach is None:
            drawn = draw_powers(user, directions, own, _DESIGN_DRAWS, 0)
            self._scale = user.sinr / (drawn[:, own] + 1e-200)
            self._coupling = drawn * self._others * self._scale[:, None]

    def compute(self, powers: Real) -> float:
        user, own, reach = self._user, self._own, self._reach
        if reach is None:
            return float(np.partition(self._coupling @ powers + user.noise * self._scale, self._rank)[self._rank])
        others, kept = powers * self._others, math.sqrt(self._means[own]) - reach * math.sqrt(self._variances[own])
        unwanted = math.sqrt(self._means @ others + user.noise) + reach * math.sqrt(self._variances @ others)
        return user.sinr * (unwanted / kept) ** 2 if kept > 1e-100 else math.inf
