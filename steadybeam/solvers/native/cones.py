"""Nesterov-Todd scaling and Jordan algebra for an orthant followed by second-order cones.

`cones` lists where each second-order cone starts and where the last ends; the orthant is all before the first.
The scaling W satisfies W z = W⁻¹ s = λ. On a second-order cone W² = η² (2 v vᵀ − J) with J = diag(1, −1, …).
Indices are unsigned, which spares each access a test for wrap-around.
"""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Indices, Real
from steadybeam.jit.marks import fast_part

_ONE = np.uint64(1)


class Scaling(NamedTuple):
    point: Real  # v, and on the orthant the diagonal of W⁻¹
    shrink: Real  # 1 / η
    scaled: Real  # λ
    size: Real  # √(λᵀJλ)


@fast_part
def update(cones: Indices, s: Real, z: Real, scaling: Scaling) -> bool:
    """Compute the scaling at (s, z). False if rounding has pushed either out of its cone."""
    point, shrink, scaled, size = scaling
    for i in range(cones[0]):
        point[i], scaled[i] = math.sqrt(z[i] / s[i]), math.sqrt(z[i] * s[i])
    for c in range(len(cones) - 1):
        head, end = np.uint64(cones[c]), np.uint64(cones[c + 1])
        ss, zz, sz = 0.0, 0.0, s[head] * z[head]
        for i in range(head + _ONE, end):
            ss, zz, sz = ss + s[i] * s[i], zz + z[i] * z[i], sz + s[i] * z[i]
        ss, zz = s[head] ** 2 - ss, z[head] ** 2 - zz
        if not (ss > 0 and zz > 0):
            return False
        over_s, over_z = 1 / math.sqrt(ss), 1 / math.sqrt(zz)
        gamma = math.sqrt((1 + sz * over_s * over_z) / 2)
        s0, z0 = s[head] * over_s, z[head] * over_z
        shrink[c], size[c] = math.sqrt(over_s / over_z), 1 / math.sqrt(over_s * over_z)
        half, share = 0.5 / gamma, size[c] / (s0 + z0 + 2 * gamma)
        point[head], scaled[head] = (s0 + z0) * half, gamma * size[c]
        for i in range(head + _ONE, end):
            point[i] = (s[i] * over_s - z[i] * over_z) * half
            scaled[i] = ((gamma + z0) * s[i] * over_s + (gamma + s0) * z[i] * over_z) * share
    return True


@fast_part
def unscale(cones: Indices, scaling: Scaling, vector: Real, out: Real) -> None:
    """out = W⁻¹ · vector. The two may be the same array."""
    point, shrink = scaling.point, scaling.shrink
    for i in range(cones[0]):
        out[i] = point[i] * vector[i]
    for c in range(len(cones) - 1):
        head, end = np.uint64(cones[c]), np.uint64(cones[c + 1])
        inner = 0.0
        for i in range(head + _ONE, end):
            inner += point[i] * vector[i]
        along = inner / (1 + point[head]) - vector[head]
        out[head] = shrink[c] * (point[head] * vector[head] - inner)
        for i in range(head + _ONE, end):
            out[i] = shrink[c] * (vector[i] + along * point[i])


@fast_part
def corrector(cones: Indices, scaling: Scaling, ds: Real, dz: Real, centre: float, out: Real) -> None:
    """Mehrotra's target for the scaled ds + dz: the u with λ ∘ u = centre · e − λ ∘ λ − ds ∘ dz."""
    scaled = scaling.scaled
    for i in range(cones[0]):
        out[i] = (centre - ds[i] * dz[i]) / scaled[i] - scaled[i]
    for c in range(len(cones) - 1):
        head, end = np.uint64(cones[c]), np.uint64(cones[c + 1])
        first, inner = centre - ds[head] * dz[head], 0.0
        for i in range(head + _ONE, end):
            first -= ds[i] * dz[i]
            out[i] = -(ds[head] * dz[i] + dz[head] * ds[i])
            inner += scaled[i] * out[i]
        first, over = (scaled[head] * first - inner) / scaling.size[c] ** 2, 1 / scaled[head]
        out[head] = first - scaled[head]
        for i in range(head + _ONE, end):
            out[i] = (out[i] - first * scaled[i]) * over - scaled[i]


@fast_part
def overshoot(cones: Indices, scaling: Scaling, direction: Real) -> float:
    """The reciprocal of the longest step from λ along a scaled direction that stays in the cones."""
    scaled, worst = scaling.scaled, 0.0
    for i in range(cones[0]):
        worst = max(worst, -direction[i] / scaled[i])
    for c in range(len(cones) - 1):
        head, end, over = np.uint64(cones[c]), np.uint64(cones[c + 1]), 1 / scaling.size[c]
        first = scaled[head] * direction[head]
        for i in range(head + _ONE, end):
            first -= scaled[i] * direction[i]
        first *= over
        along, rest = (first + direction[head]) / (scaled[head] + scaling.size[c]), 0.0
        for i in range(head + _ONE, end):
            rest += (direction[i] - along * scaled[i]) ** 2
        worst = max(worst, (math.sqrt(rest) - first) * over)
    return worst
