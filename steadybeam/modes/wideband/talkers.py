"""Each talker's real vector in every band, echoes and all, learned across the bands together.

Speech is far louder at some moments than at others, and at the same moments in all bands. Independent vector extraction
(Koldovský and Tichavský, 2019) uses that: V weights each moment by one over the output's power, the beam is w = V⁻¹a,
and the vector follows it as a = Rw. Here the vector follows only as far as the evidence against the stated one goes.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from steadybeam._types import Complex, Real
from steadybeam.numerics import interruption
from steadybeam.numerics.chance import ERRORS

_ROUNDS = 20
# A signal pauses if its quietest fifth of the time has under this share of its mean power. Echoes fill pauses.
_QUIET = 0.45
# No moment counts as quieter than this share of the mean, so that a few cannot outweigh all the rest.
_FLOOR = 0.03
# Neither a talker nor its interference is taken to be under this share of their sum.
_LEAST_LEFT = 1e-3
# The share of the bands over which the evidence is averaged.
_WIDTH = 1 / 8
# Speech fills few of its windows, so a learned vector scatters this many times more than their number suggests.
SPARSENESS = 1.5
# The stated direction must fit the learned vectors at least this well, as a share of the best direction's fit.
_LEAST_FIT = 0.7


class Talkers(NamedTuple):
    """In one band, or with a first axis of bands. `vectors` (L, M) have the lengths of the stated ones.

    `interference` (M, M) is V without them, `powers` (L,) are what the beams pass beyond it, and `snapshots` is the
    independent count.
    """

    vectors: Complex
    powers: Real
    interference: Complex
    snapshots: float


def learn_talkers(bins: Complex, stated: Complex, trust: float = 1.0) -> Talkers | None:
    """From fine `bins` (F, windows, bins, M) and the `stated` vectors (F, L, M). None if the signals are steady.

    `trust` is the most of the way from the stated vectors that the learned ones may go.
    """
    bands, windows, fine, elements = bins.shape
    if windows < 4 * elements:
        return None
    rows, count = bins.reshape(bands, -1, elements), windows * fine / 2
    conjugate, vectors = rows.conj(), stated.mT

    def weigh(weights: Real) -> Complex:
        matrices = (rows.mT * (weights / weights.sum() / fine).repeat(fine)) @ conjugate
        return np.asarray(matrices + 1e-9 * np.einsum("fmm->f", matrices)[:, None, None] * np.eye(elements))

    whole = weigh(np.ones(windows))
    # The whole covariance holds all of the signal, which an unloaded beam would cancel, pauses and all.
    weighted = whole + ERRORS / elements * np.einsum("fmm->f", whole)[:, None, None] * np.eye(elements)
    inverse = np.linalg.inv(whole)
    for _ in range(_ROUNDS):
        interruption.check()
        beams = _form_beams(weighted, vectors)
        powers = np.sum(np.abs(rows @ beams.conj()).reshape(bands, windows, -1) ** 2, axis=2)
        envelope = np.mean(powers / (powers.mean(axis=1, keepdims=True) + 1e-300), axis=0)
        if (quiet := np.quantile(envelope, 0.2)) > 1.5 * _QUIET:
            return None
        weighted = weigh(1 / (envelope + _FLOOR))
        vectors = _follow_beams(whole, inverse, _form_beams(weighted, vectors), stated.mT, count, trust)
    if quiet >= _QUIET:
        return None
    beams = _form_beams(weighted, vectors)
    passed, held, left = (
        _correlate(beams, matrix @ beams).real for matrix in (whole, weighted, weigh(1.0 * (envelope <= quiet)))
    )
    # V still holds some of each talker. Taking that out changes no beam, and leaves what its pauses show.
    # The beam was fitted to those pauses, so in a room they look too quiet. The others' late echoes pass with its own.
    echo = 1 - np.abs(_correlate(vectors, stated.mT)) ** 2 / _correlate(vectors, vectors).real ** 2
    left = np.clip(left + echo**2 * passed, _LEAST_LEFT * held, passed)
    interference = weighted - (vectors * ((held - left) / vectors.shape[2])[:, None]) @ vectors.conj().mT
    return Talkers(vectors.mT, np.maximum(passed - left, _LEAST_LEFT * passed), interference, count)


def _form_beams(matrices: Complex, vectors: Complex) -> Complex:
    """W = V⁻¹A (AᴴV⁻¹A)⁻¹, (F, M, L)."""
    solved = np.linalg.solve(matrices, vectors)
    return np.asarray(solved @ np.linalg.pinv(vectors.conj().mT @ solved, 1e-6, hermitian=True))


def _follow_beams(
    whole: Complex, inverse: Complex, beams: Complex, stated: Complex, count: float, trust: float
) -> Complex:
    """A = RW (WᴴRW)⁻¹, shrunk towards the stated vectors by the share of the difference that sampling explains."""
    heard = whole @ beams
    learned = heard @ np.linalg.pinv(beams.conj().mT @ heard, 1e-6, hermitian=True)
    own, across = (_correlate(learned, inverse @ each) for each in (learned, stated))
    learned = learned * (across / own)[:, None]
    apart = 1 - np.abs(across) ** 2 / (own.real * _correlate(stated, inverse @ stated).real)
    evidence = uniform_filter1d(count * apart, 2 * round(len(whole) * _WIDTH / 2) + 1, axis=0)
    share = np.clip(1 - SPARSENESS * (whole.shape[1] - 1) / np.maximum(evidence, 1e-9), 0, trust)[:, None]
    vectors = stated + share * (learned - stated)
    turn = np.exp(1j * np.angle(_correlate(vectors, stated)))
    return np.asarray(vectors * (turn * np.linalg.norm(stated, axis=1) / np.linalg.norm(vectors, axis=1))[:, None])


def have_strayed(learned: Complex, stated: Complex, around: Complex) -> bool:
    """Whether the `learned` vectors (F, L, M) fit one of the other directions `around` (F, n, M) clearly better."""

    def fit(vectors: Complex) -> Real:
        sizes = np.linalg.norm(learned, axis=2)[:, :, None] * np.linalg.norm(vectors, axis=2)[:, None] + 1e-300
        return np.asarray(np.mean(np.abs(learned.conj() @ vectors.mT / sizes) ** 2, axis=0))

    return bool(np.any(fit(stated).diagonal() < _LEAST_FIT * fit(around).max(axis=1)))


def _correlate(first: Complex, second: Complex) -> Complex:
    """xᴴy for each pair of columns, (F, L)."""
    return np.asarray(np.vecdot(first.mT, second.mT))
