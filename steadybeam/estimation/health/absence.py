"""What is said of a wanted signal that is not seen in the data, and the wiring that would explain it."""

from collections.abc import Collection, Iterator

import numpy as np

from steadybeam._types import Complex
from steadybeam.arrays.sky import sky_of
from steadybeam.constraints.signals import WantedSignal
from steadybeam.estimation.directions.listing import census
from steadybeam.estimation.directions.wiring import panel_orders
from steadybeam.estimation.memo import inverse_of, spectrum_of
from steadybeam.estimation.signals import presence
from steadybeam.numerics import checks
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import ERRORS, FAINT, SLIGHT
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice
from steadybeam.specification.types import Conditioned, Scene

_CONJUGATED = (
    "at its mirror image. Unless that is an interferer, R is conjugated, as MATLAB's cov(X) and X'*X are: "
    "use X.' * conj(X) / K. Or I and Q are swapped"
)
_BY_ROWS = (
    "where it would be if the ports ran along the panel's rows and not its columns, or the reverse. Unless that is "
    "an interferer, put the channels in the array's order: row order would fit"
)


def miswired(scene: Scene, seen: Collection[int]) -> Iterator[Notice]:
    for signal in scene.signals:
        if signal.number not in seen and signal.in_data is not False and (where := _image(scene, signal)):
            yield Notice("mirror_image", f"{signal.label} is not in the data, but a source is {where}")


def unseen(scene: Scene, seen: Collection[int]) -> Iterator[Notice]:
    """For each signal that was expected: by `in_data`, or by the objective `sinr` on more than white noise."""
    for signal in scene.signals:
        is_expected = scene.goal == "sinr" if signal.in_data is None else signal.in_data
        if signal.number in seen or signal.number in scene.remembered or not is_expected:
            continue
        spectrum = spectrum_of(scene.covariance)
        if not (signal.in_data or spectrum.sources or spectrum.unevenness > SLIGHT):
            continue
        if where := _image(scene, signal):
            cure = f"A source is {where}"
        elif spectrum.sources >= len(spectrum.values) - 1 or spectrum.unevenness > SLIGHT:
            cure = "The sources may fill all the elements, so that it cannot be told from them: give its pilot"
        else:
            cure = "It may be too faint. If it is one of those, the weights null it: check its direction and the ports"
        free = "" if signal.in_data else ". If the data is free of it, set in_data to false"
        yield Notice("signal_not_seen", f"{signal.label} is not seen in the data, {_listed(scene)}. {cure}{free}")


def _listed(scene: Scene) -> str:
    spectrum = spectrum_of(scene.covariance)
    found = census(spectrum, sky_of(scene.manifold), np.empty((0, len(spectrum.values)), np.complex128), quick=True)
    texts = [
        f"{decibels(length(vector)) - decibels(len(vector) * spectrum.channel_noise.mean()) / 2:z.0f} dB"
        + (" at ({:z.1f}°, {:z.1f}°)".format(*place) if place else "")
        for vector, place in sorted(found, key=lambda source: -length(source.vector))
    ]
    return f"whose sources are: {checks.listed(texts, 8)}" if texts else "in which no source stands out"


def _image(scene: Scene, signal: WantedSignal) -> str | None:
    if _is_source(scene.covariance, signal.steering.conj(), signal.steering):
        return _CONJUGATED
    orders = panel_orders(scene.manifold) if scene.manifold is not None and not scene.covariance.unused else []
    return _BY_ROWS if any(_is_source(scene.covariance, signal.steering[o], signal.steering) for o in orders) else None


def _is_source(data: Conditioned, image: Complex, steering: Complex) -> bool:
    """Whether the image is among the sources, but for ordinary errors, while the steering vector is far from them."""
    if not presence.may_be_present(inverse_of(data), [image], data.snapshot_count, FAINT):
        return False
    spectrum = spectrum_of(data)
    others = len(steering) - spectrum.sources
    outside, itself = spectrum.outside(spectrum.sources, np.array([image, steering]))
    # Any vector is near the sources in one more dimension.
    return bool(others > 1 and outside < ERRORS * others / len(steering) and itself > presence.MOST_UNEXPLAINED)
