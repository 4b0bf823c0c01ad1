"""Bayesian linear regression of each channel's terms, with the variances that the measurements make likeliest.

With the gains and each measurement's common factor divided out, channel m measures zₘ = aₘ + Φₘθₘ + δ ∘ aₘ + noise.
δ (N,) corrects the factors, and tends to zero. θₘ has the prior CN(Eₘs, Λ), where s is the coupling that equal
pairs share. Each round solves for θ, δ and s together, and then updates Λ by MacKay's rule (1992).
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from steadybeam._types import Complex, Indices, Real
from steadybeam.arrays.calibrated.basis import COUPLING, GAIN, KINDS, Basis
from steadybeam.calibration.layout import classify_pairs, compute_falloff, list_usual_variances
from steadybeam.calibration.measurements import Beacons, normalise_rows

# Rounds and steps of conjugate gradients: as a rule, and with more than this many numbers in Φ.
_EFFORT, _LEAST_EFFORT, _LARGE = (16, 60), (8, 15), 4_000_000
_LEAST_VARIANCE, _FIRST_NOISE, _DRIFT = 1e-9, 1e-3, 100
# A channel with less than this share of the median gain is dead, and shows nothing but noise.
DEAD = 0.03


class Regression:
    """`rows` (N, M) are the measurements without the channels' delays, and `drawn` the drawn responses to them.

    After `run`, `gains` (M,) and `weights` θ (M, D + C) hold the fit. With several conditions, the last C terms are
    each condition's own gain.
    """

    def __init__(
        self, basis: Basis, positions: Real, beacons: Beacons, rows: Complex, drawn: Complex, gains: Complex
    ) -> None:
        self.gains, self.noise, self.is_live = gains, _FIRST_NOISE, np.abs(gains) > DEAD * np.median(np.abs(gains))
        trust = 1 / np.sqrt(1 + beacons.noises / (np.median(beacons.noises) + _FIRST_NOISE / 10))[:, None]
        self._drawn = (normalise_rows(drawn) * trust).T
        own = np.eye(beacons.conditions.max() + 1)[beacons.conditions][:, : beacons.conditions.any() * len(rows)]
        self.kinds = np.concatenate([basis.kinds, np.full(own.shape[1], _DRIFT)])
        self.variances = np.concatenate([list_usual_variances(basis), np.full(own.shape[1], _FIRST_NOISE)])
        shared, self._terms = basis.evaluate_shared(beacons.points), np.empty((*rows.T.shape, len(self.kinds)), complex)
        for channel, terms in enumerate(self._terms):
            terms[:] = np.hstack(
                [basis.evaluate_terms(shared, self._drawn.T, channel), own * self._drawn[channel, :, None]]
            )
        self._grams = np.array([terms.conj().T @ terms for terms in self._terms])
        self._coupled = np.flatnonzero((self.kinds % len(KINDS) == COUPLING) & (self.kinds != _DRIFT))
        falloff, (members, classes) = (
            compute_falloff(positions, basis.neighbours),
            classify_pairs(positions, basis.neighbours),
        )
        self.falloff = np.ones((len(gains), len(self.kinds)))
        self.falloff[:, self._coupled] = np.tile(falloff, basis.powers)
        self._members = np.kron(np.eye(basis.powers)[None], members * np.sqrt(falloff)[..., None])
        self._classes = (2 * np.arange(basis.powers)[:, None] + classes).ravel()
        self._shared = np.zeros(len(self._classes), complex)
        self._shared_variances: Real = 0.03 * 0.3**self._classes
        self._model, self._rows = self._drawn, (rows * trust).T / np.where(self.is_live, gains, 1)[:, None]
        self._rows = self._rows / (
            np.vecdot(self._drawn.T, self._rows.T) / np.vecdot(self._drawn.T, self._drawn.T) + 1e-12
        )
        self._rows[~self.is_live] = self._drawn[~self.is_live]

    @property
    def drift(self) -> float:
        return float(self.variances[self.kinds == _DRIFT].max(initial=0.0))

    def run(self) -> "Regression":
        rounds, steps = _EFFORT if self._terms.size < _LARGE else _LEAST_EFFORT
        for turn in range(rounds):
            stiffness = self.noise / (self.variances * self.falloff)
            self._inverses = np.linalg.inv(self._grams + stiffness[:, None] * np.eye(len(self.kinds)))
            corrections, shared_freedom = self._solve_jointly(stiffness, steps)
            means = self._spread(self._shared)
            target = self._rows - self._drawn - corrections * self._drawn
            own = _multiply(self._inverses, self._project(target) - _multiply(self._grams, means))
            self.weights = means + own
            self._residuals = target - _multiply(self._terms, self.weights)
            if turn < rounds - 1:
                self._update_variances(own, stiffness, shared_freedom)
            self._absorb(corrections)
        return self

    def predict_left_out(self, groups: Indices) -> Complex:
        """Each row (N, M) as the other groups predict it: the residuals of a group are (I − H)⁻¹ times its own."""
        residuals = np.zeros_like(self._residuals)
        for members in list_groups(groups):
            for channel, (terms, inverse) in enumerate(zip(self._terms, self._inverses, strict=True)):
                part = terms[members]
                hat = (part.reshape(-1, len(inverse)) @ inverse).reshape(part.shape) @ part.conj().mT
                residuals[channel, members] = np.linalg.solve(
                    np.eye(members.shape[1]) - hat, self._residuals[channel, members][..., None]
                )[..., 0]
        return np.asarray((self._model + self._residuals - residuals).T * self.gains)

    def _solve_jointly(self, stiffness: Real, steps: int) -> tuple[Complex, Real]:
        """δ, with θ taken out in closed form. Moves s too, and gives how far the data decides each of its entries."""
        count, model, prior = self._rows.shape[1], self._drawn, self.noise / self._shared_variances

        def pull(values: Complex, means: Complex) -> Complex:
            own = _multiply(self._inverses, self._project(values) + _multiply(self._grams, means))
            left = values + _multiply(self._terms, means - own)
            return np.concatenate([np.vecdot(model.T, left.T), self._gather(stiffness * own)])

        def apply(step: Complex) -> Complex:
            product: Complex = pull(step[:count] * model, self._spread(step[count:])) + np.append(
                np.zeros(count), prior * step[count:]
            )
            return product

        held = stiffness[:, self._coupled, None] * self._members
        inner = self._inverses[:, self._coupled][:, :, self._coupled]
        block = np.linalg.inv(np.sum(self._members.mT @ held - held.mT @ inner @ held, axis=0) + np.diag(prior))
        sizes, shape = np.vecdot(model.T, model.T).real, (count + len(prior),) * 2
        right = pull(self._rows - self._drawn, -self._spread(self._shared)) - np.append(
            np.zeros(count), prior * self._shared
        )
        easing = LinearOperator(
            shape, lambda step: np.append(step[:count] / sizes, block @ step[count:]), dtype=complex
        )
        step = cg(LinearOperator(shape, apply, dtype=complex), right, rtol=1e-4, maxiter=steps, M=easing)[0]
        self._shared = self._shared + step[count:]
        return step[:count], 1 - prior * block.diagonal().real

    def _update_variances(self, own: Complex, stiffness: Real, shared_freedom: Real) -> None:
        freedom = (1 - stiffness * np.einsum("mii->mi", self._inverses).real)[self.is_live]
        energies = (np.abs(own) ** 2 / self.falloff)[self.is_live].sum(axis=0)
        learned = _pool_variances(energies, freedom.sum(axis=0), self.kinds, self.variances)
        self.variances = np.where(self.kinds == GAIN, 1.0, learned)
        self._shared_variances = _pool_variances(
            np.abs(self._shared) ** 2, shared_freedom, self._classes, self._shared_variances
        )
        # A common factor and a common term look alike, so one channel's share of the freedom is not counted twice.
        spare = (self._rows.shape[1] - freedom.sum() / len(freedom)) * (len(freedom) - 1)
        self.noise = max(float(np.sum(np.abs(self._residuals[self.is_live]) ** 2) / max(spare, 1e-3)), _LEAST_VARIANCE)

    def _absorb(self, corrections: Complex) -> None:
        """Move δ into the measurements' factors, and each channel's constant term into its gain."""
        change = 1 + self.weights[:, :1]
        self._model = (self._drawn + _multiply(self._terms, self.weights)) / change
        self._rows, self._residuals = self._rows / ((1 + corrections) * change), self._residuals / change
        self._rows[~self.is_live] = self._model[~self.is_live]
        self.gains, self.weights = self.gains * change[:, 0], self.weights / change * (self.kinds != GAIN)

    def _project(self, values: Complex) -> Complex:
        """Φᴴ times (M, N)."""
        return np.asarray((values.conj()[:, None] @ self._terms)[:, 0].conj())

    def _spread(self, shared: Complex) -> Complex:
        """Es, (M, D)."""
        means = np.zeros(self.falloff.shape, np.complex128)
        means[:, self._coupled] = self._members @ shared
        return means

    def _gather(self, values: Complex) -> Complex:
        """Eᵀ times (M, D)."""
        return np.tensordot(values[:, self._coupled], self._members, 2)


def list_groups(groups: Indices) -> list[Indices]:
    """The groups' members, as one table (groups, size) for each size."""
    members = [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]
    return [np.array([each for each in members if len(each) == size]) for size in set(map(len, members))]


def _multiply(matrices: Complex, rows: Complex) -> Complex:
    return np.asarray((matrices @ rows[..., None])[..., 0])


def _pool_variances(energies: Real, freedom: Real, kinds: Indices, before: Real) -> Real:
    """Each kind's energy over the degrees of freedom that the data decides. With hardly any, it stays as it was."""
    totals, counts = (np.bincount(kinds, each)[kinds] for each in (energies, np.maximum(freedom, 0)))
    return np.asarray(np.clip((totals + 1e-3 * before) / (counts + 1e-3), _LEAST_VARIANCE, 1))
