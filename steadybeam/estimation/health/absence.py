"""What is said of a wanted signal that is not seen in the data, and the wiring that would explain it."""

from collections.abc import Collection, Iterator
from functools import cache

import numpy as np

from steadybeam._types import Complex
from steadybeam.arrays.sky import build_sky
from steadybeam.constraints.signals import WantedSignal
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.directions.listing import list_sources
from steadybeam.estimation.directions.paths import fit_paths
from steadybeam.estimation.directions.search import likeness
from steadybeam.estimation.directions.wiring import list_panel_orders
from steadybeam.estimation.estimate import Estimate
from steadybeam.estimation.signals import presence
from steadybeam.numerics import checks
from steadybeam.numerics.blas import inner, length
from steadybeam.numerics.chance import ERRORS, FAINT, HARMLESS, SLIGHT
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice
from steadybeam.specification.types import Specification

_CONJUGATED = (
    "at its mirror image. Unless that is an interferer, R is conjugated, as MATLAB's cov(X) and X'*X are: "
    "use X.' * conj(X) / K. Or I and Q are swapped"
)
_BY_ROWS = (
    "where it would be if the ports ran along the panel's rows and not its columns, or the reverse. Unless that is "
    "an interferer, put the channels in the array's order: row order would fit"
)


def warn_of_miswiring(covariance: SampleCovariance, spec: Specification, seen: Collection[int]) -> Iterator[Notice]:
    for signal in spec.signals:
        if (
            signal.number not in seen
            and signal.in_data is not False
            and (where := _find_image(covariance, spec, signal))
        ):
            yield Notice("mirror_image", f"{signal.label} is not in the data, but a source is {where}")


def warn_of_unseen_signals(
    covariance: SampleCovariance, spec: Specification, seen: Collection[int]
) -> Iterator[Notice]:
    """For each signal that was expected, and is not among the `seen`: by `in_data`, or by `sinr` on more than noise."""
    describe = cache(lambda: _describe_sources(covariance, spec))
    for signal in spec.signals:
        is_expected = spec.objective == "sinr" and not signal.power if signal.in_data is None else signal.in_data
        if signal.number in seen or not is_expected:
            continue
        spectrum = covariance.spectrum
        if not (signal.in_data or spectrum.sources or spectrum.unevenness > SLIGHT):
            continue
        if where := _find_image(covariance, spec, signal):
            cure = f"A source is {where}"
        elif spectrum.sources >= len(spectrum.values) - 1 or spectrum.unevenness > SLIGHT:
            cure = "The sources may fill all the elements, so that it cannot be told from them: give its pilot"
        else:
            cure = "It may be too faint. If it is one of those, the weights null it: check its direction and the ports"
        free = "" if signal.in_data else ". If the data is free of it, set in_data to false"
        yield Notice(
            "signal_not_seen",
            f"{signal.label} is not seen in the data, {describe()}. {cure}{free}",
        )


def _describe_sources(covariance: SampleCovariance, spec: Specification) -> str:
    spectrum = covariance.spectrum
    found = list_sources(
        spectrum, build_sky(spec.manifold), np.empty((0, len(spectrum.values)), np.complex128), quick=True
    )
    texts = [
        f"{decibels(length(vector)) - decibels(len(vector) * spectrum.channel_noise.mean()) / 2:z.0f} dB"
        + (" at ({:z.1f}°, {:z.1f}°)".format(*place) if place else "")
        for vector, place in sorted(found, key=lambda source: -length(source.vector))
    ]
    return f"whose sources are: {checks.format_list(texts, 8)}" if texts else "in which no source stands out"


def _find_image(covariance: SampleCovariance, spec: Specification, signal: WantedSignal) -> str | None:
    if _is_source(covariance, signal.steering.conj(), signal.steering):
        return _CONJUGATED
    orders = list_panel_orders(spec.manifold) if spec.manifold is not None and not covariance.channels.unused else []
    return _BY_ROWS if any(_is_source(covariance, signal.steering[o], signal.steering) for o in orders) else None


def _is_source(covariance: SampleCovariance, image: Complex, steering: Complex) -> bool:
    """Whether the image is among the sources, but for ordinary errors, while the steering vector is far from them."""
    if not presence.may_be_present(covariance.inverse, [image], covariance.snapshot_count, FAINT):
        return False
    spectrum = covariance.spectrum
    others = len(steering) - spectrum.sources
    outside, itself = spectrum.outside(spectrum.sources, np.array([image, steering]))
    # Any vector is near the sources in one more dimension.
    return bool(others > 1 and outside < ERRORS * others / len(steering) and itself > presence.MOST_UNEXPLAINED)


def warn_of_coherent_copies(spec: Specification, estimate: Estimate) -> Iterator[Notice]:
    """Where the strongest interferer is a sum of paths, one of which comes from a far fainter signal's direction.

    A repeater of a steady tone forms one source with it, and what is left of the signal is then seen by itself.
    """
    sky, interferers = build_sky(spec.manifold), estimate.interferers
    if sky is None or not interferers.size:
        return
    strongest = interferers[:, np.vecdot(interferers.T, interferers.T).real.argmax()]
    for number, seen in estimate.signals.items():
        is_outweighed = abs(inner(strongest, seen.vector)) ** 2 * HARMLESS > seen.power * length(seen.vector) ** 4
        if is_outweighed and (paths := fit_paths(sky, strongest)) and likeness(paths[1], seen.vector[None]).max() > 0.5:
            message = (
                f"a source that counts as interference comes partly from the direction of "
                f"{spec.signals[number].label}. "
                "If that is the signal with a coherent echo or repeater, the weights null it: place a null on the copy"
            )
            yield Notice("main_beam_source", message)
