"""Whether the ports are in another order than drawn, or an axis runs the other way."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from steadybeam._types import Indices
from steadybeam.arrays.calibrated.basis import Drawing
from steadybeam.arrays.geometry import Array, build_manifold
from steadybeam.calibration.gains import Gains, fit_gains
from steadybeam.calibration.measurements import Beacons
from steadybeam.estimation.directions.wiring import list_panel_orders
from steadybeam.numerics.chance import FAINT, NOTICEABLE
from steadybeam.numerics.checks import format_list
from steadybeam.result import Notice

_MIRRORS = {"azimuth": (1, -1, 1), "elevation": (1, 1, -1), "azimuth and elevation": (1, -1, -1), "x": (-1, 1, 1)}
_MIRRORS |= {"every axis": (-1, -1, -1)}


def find_wiring(array: Array, beacons: Beacons, centre_hz: float) -> tuple[Drawing, list[Notice]]:
    """The drawing that gains alone fit far best. From one direction, any drawing fits."""
    manifold = build_manifold(array)
    plain = np.arange(manifold.channels)
    drawing = Drawing(array, plain, np.ones(3))
    if not beacons.directions.any():
        return drawing, []

    def fit(tried: Drawing) -> Gains:
        return fit_gains(beacons.vectors, tried.steer_each(beacons.points), beacons.points[:, 3] - centre_hz)

    def misfit(tried: Drawing) -> float:
        return float(np.median(fit(tried).errors))

    others = [Drawing(array, plain, np.array(signs, float)) for signs in _MIRRORS.values()]
    others += [
        Drawing(array, each, np.ones(3)) for order in list_panel_orders(manifold) for each in (order, order.argsort())
    ]
    # Of drawings that look alike, the first.
    misfits = np.array([misfit(each) for each in others])
    if FAINT * misfits.min() < misfit(drawing):
        drawing = others[int(np.argmax(misfits < NOTICEABLE * misfits.min()))]
    if beacons.directions.max() > 1:
        swapped = Drawing(array, _match_ports(drawing, beacons, fit(drawing), centre_hz), drawing.mirror)
        drawing = swapped if NOTICEABLE**2 * misfit(swapped) < misfit(drawing) else drawing
    return drawing, _warn_of_wiring(drawing)


def _match_ports(drawing: Drawing, beacons: Beacons, found: Gains, centre_hz: float) -> Indices:
    """Each channel's element, once the channels that fit have shown each measurement's common factor."""
    drawn, frequencies = drawing.steer_each(beacons.points), beacons.points[:, 3]
    factors = np.vecdot(
        found.gains * drawn * np.exp(-2j * np.pi * np.outer(frequencies - centre_hz, found.delays_s)), beacons.vectors
    )
    rows = beacons.vectors * np.exp(-1j * np.angle(factors))[:, None]
    likeness = sum(np.abs(rows[frequencies == f].T @ drawn[frequencies == f].conj()) for f in np.unique(frequencies))
    likeness = likeness / (np.outer(np.linalg.norm(rows, axis=0), np.linalg.norm(drawn, axis=0)) + 1e-300)
    return np.asarray(drawing.order[linear_sum_assignment(likeness + 0.02 * np.eye(len(likeness)), maximize=True)[1]])


def _warn_of_wiring(drawing: Drawing) -> list[Notice]:
    notices, cure = [], "The calibrated array allows for that, so use it with the data and the angles as they are"
    for axis in (axis for axis, signs in _MIRRORS.items() if signs == tuple(drawing.mirror)):
        message = (
            f"the measurements fit the drawing only mirrored in {axis}: the ports or the angles run the other way, or "
            f"the data is conjugated. {cure}"
        )
        notices.append(Notice("mirror_image", message))
    if len(moved := np.flatnonzero(drawing.order != np.arange(len(drawing.order)))):
        message = (
            f"channels {format_list(moved)} are swapped: they are the elements {format_list(drawing.order[moved])}"
        )
        notices.append(Notice("swapped_ports", f"{message}. {cure}"))
    return notices
