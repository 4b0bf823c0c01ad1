"""The interferers without the wanted signals, from each kind of evidence in turn."""

from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex
from steadybeam.arrays.sky import build_sky
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.leakage.correlation import build_leakage_priors
from steadybeam.estimation.leakage.geometry import read_plane_waves
from steadybeam.estimation.leakage.overlap import read_overlap
from steadybeam.estimation.leakage.pilot import read_pilot_residuals
from steadybeam.estimation.leakage.separation import Belief, Separation
from steadybeam.estimation.leakage.waveform import learn_from_waveforms
from steadybeam.estimation.priors import Priors
from steadybeam.estimation.signals.recognition import Recognition
from steadybeam.estimation.signals.vectors import Vectors
from steadybeam.result import Structure
from steadybeam.specification.types import Specification


class Leak(NamedTuple):
    """What the separation tells of one signal.

    Attributes:
        power: of the signal, over the covariance's level.
        beliefs: about the error that is left in its row z.
        waveform: the structure of its waveform that was of use, if any was.
        redundancy: by what factor its mean power scatters more than that of independent snapshots.
    """

    power: float | None = None
    beliefs: tuple[Belief, ...] = ()
    waveform: Structure | None = None
    redundancy: float = 1.0


def separate_interferers(
    covariance: SampleCovariance,
    spec: Specification,
    recognitions: dict[int, Recognition],
    vectors: Vectors,
    priors: Priors,
) -> tuple[Complex, dict[int, Leak]]:
    """F + BẐ (r, J) on the source eigenvectors, and each distinct signal's leak by its number.

    Z is unknown because R − σ²I = BBᴴ + FFᴴ holds for every small Z. Each kind of evidence is a linear reading of it.
    """
    if not vectors.distinct:
        return np.diag(vectors.amplitudes).astype(np.complex128), {}
    signals = [recognitions[number] for number in vectors.distinct]
    posteriors = [vectors.of_sources[number] for number in vectors.distinct]
    separation = Separation(covariance.spectrum, np.array([each.source for each in posteriors]), vectors.amplitudes)
    # A vector that rests on its pilot alone has that pilot's chance correlations too.
    variances = [
        each.leakage + (3 / signal.pilot.independent if signal.pilot and not signal.prior.stated else 0)
        for signal, each in zip(signals, posteriors, strict=True)
    ]
    waveforms, structures = None, {}
    # The snapshots still have the chance correlations that a corrected covariance has lost.
    if covariance.snapshots is not None and priors.chance_share == 1:
        waveforms = separation.extract_waveforms(covariance.snapshots, covariance.level, covariance.independence)
    separation.beliefs = build_leakage_priors(separation, variances, waveforms, priors.copy_probability)
    separation.learn(read_overlap(separation))
    separation.learn(read_pilot_residuals(separation, {i: each.pilot for i, each in enumerate(signals) if each.pilot}))
    if (sky := build_sky(spec.manifold)) is not None:
        separation.learn(read_plane_waves(separation, sky, [signal.prior for signal in signals]))
    if waveforms is not None and spec.use_waveform and spec.objective != "power":
        structures = learn_from_waveforms(separation, waveforms)
    powers, beliefs = separation.powers, separation.centre_beliefs()
    return separation.interferers(), {
        number: Leak(powers[i], beliefs[i], structures.get(i), waveforms.redundancy(i) if waveforms else 1.0)
        for i, number in enumerate(vectors.distinct)
    }
