"""A wideband design from its request, and its result from its bands."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.arrays.manifold import unit_vectors
from steadybeam.constraints.nulls import GainLimit
from steadybeam.errors import InfeasibleError, InputError, SolverFailedError
from steadybeam.estimation.health import diagnosis
from steadybeam.modes.narrowband import design_scene
from steadybeam.modes.wideband.across import DEEPEST
from steadybeam.modes.wideband.bands import design_band
from steadybeam.modes.wideband.between import between_centres
from steadybeam.modes.wideband.plan import Plan
from steadybeam.modes.wideband.taps import aligning, taps_of
from steadybeam.numerics import checks
from steadybeam.request import Options, Request, Signal, Subbands
from steadybeam.result import Band, Notice, SubbandResult

# At a band's edge, changing a signal's gain by this share costs as much as the noise.
_BEARABLE = 0.01


def design_subbands(
    covariance: ArrayLike | None = None,
    signals: Sequence[Signal] = (),
    *,
    subbands: Subbands | Mapping[str, Any],
    **options: Unpack[Options],
) -> SubbandResult:
    """`design` in each band, and for a time record the filter taps.

    `snapshots` is a time record (K, M), complex around the array's `frequency_hz` or real. With `frequencies_hz` it is
    (F, K, M), or `covariance` is (F, M, M). Steering vectors, calibration rows and the like may have a first axis of
    bands too. A band that cannot be designed gets a fallback, and an error is raised only if none can.
    """
    plan = Plan(Request(covariance, signals, **options), checks.record("subbands", subbands, Subbands))
    return assembled(plan, [design_band(plan, band) for band in range(plan.count)])


def assembled(plan: Plan, bands: Sequence[Band]) -> SubbandResult:
    if all(band.error for band in bands):
        middle = plan.probes[len(plan.probes) // 2]
        error = bands[middle].error
        assert error is not None
        message = f"no band can be designed: {error.message.rpartition('. ')[0]}"
        if bands[middle].status in ("infeasible", "aliased"):
            raise InfeasibleError(message, _max_reliability(plan, middle))
        raise SolverFailedError(message)
    frequencies, weights = plan.grid.frequencies_hz, np.array([band.weights for band in bands])
    warnings = [*plan.data.notices, *_summary(plan, bands)]
    if (sampling := plan.grid.sampling) is None:
        return SubbandResult(frequencies, weights, tuple(bands), tuple(warnings), order=tuple(plan.grid.order.tolist()))
    taps, delay = taps_of(weights, plan.data.covariances, _held(plan), sampling, _advance_s(plan))
    warnings += between_centres(plan, bands, taps, delay)
    if plan.grid.delays is not None:
        taps, delay = aligning(taps, delay, plan.grid.delays)
    return SubbandResult(frequencies, weights, tuple(bands), tuple(warnings), taps, delay, sampling.rate_hz)


def _max_reliability(plan: Plan, band: int) -> float | None:
    try:
        design_scene(plan.scene(band, plan.request(band)))
    except InfeasibleError as error:
        return error.max_reliability
    return None


def _held(plan: Plan) -> list[Complex]:
    """Each band's signals and limits, over the change in their responses that the taps may make."""
    held = []
    for band in range(plan.count):
        rows = np.zeros((0, plan.data.covariances.shape[-1]), np.complex128)
        with suppress(InputError):
            scene = plan.across(band, plan.scene(band, plan.request(band), shared=False))
            vectors = [signal.steering[None] / (_BEARABLE * signal.gain) for signal in scene.signals]
            limits = [limit for limit in scene.limits if isinstance(limit, GainLimit)]
            vectors += [limit.steering(limit.first_rows()) / (limit.level or DEEPEST) for limit in limits]
            rows = np.zeros((sum(map(len, vectors)), rows.shape[1]), np.complex128)
            rows[:, scene.covariance.live] = np.vstack(vectors)
        held.append(np.linalg.qr(rows).R if len(rows) > rows.shape[1] else rows)
    return held


def _advance_s(plan: Plan) -> float | None:
    """How long before the origin the first signal reaches the array's centre."""
    way, array = plan.typical.signals[0].direction, plan.requests.request.array
    if way is None or array is None or way.manifold.wavelength_m is None:
        return None
    centre, towards = way.manifold.positions.mean(axis=0), unit_vectors(way.azimuth_deg, way.elevation_deg)
    nearer = (
        centre @ towards if way.distance is None else way.distance - np.linalg.norm(way.distance * towards - centre)
    )
    return float(nearer * way.manifold.wavelength_m / array.propagation_speed_m_s)


def _summary(plan: Plan, bands: Sequence[Band]) -> Iterator[Notice]:
    """Each kind of fallback and warning once. A fault of the array must show in most of the bands that were checked."""
    fallbacks, warnings = defaultdict[str, dict[int, str]](dict), defaultdict[str, dict[int, str]](dict)
    for index, band in enumerate(bands):
        for notice in [band.error] if band.error else band.warnings:
            (fallbacks if band.error else warnings)[notice.code].setdefault(index, notice.message)
    for messages in fallbacks.values():
        yield Notice("band_fallback", _located(plan, messages, f"{len(bands)} bands"))
    for code, messages in warnings.items():
        if code == "signal_not_seen" and not _is_ever_unseen(bands):
            continue
        if code not in diagnosis.CODES:
            yield Notice(code, _located(plan, messages, f"{len(bands)} bands"))
        elif 2 * len(messages) > len(plan.probes):
            yield Notice(code, _located(plan, messages, f"the {len(plan.probes)} bands that were checked"))


def _is_ever_unseen(bands: Sequence[Band]) -> bool:
    """Whether a signal is seen in no band. One that fills only some of them is no fault."""
    reports = zip(*(band.signals for band in bands if not band.error), strict=True)
    return any(all(report.observed is None for report in signal) for signal in reports)


def _located(plan: Plan, messages: dict[int, str], among: str) -> str:
    """Where it applies, and the middle band's own words."""
    places = list(messages)
    first, middle, last = (f"{plan.grid.frequencies_hz[places[place]]:.7g} Hz" for place in (0, len(places) // 2, -1))
    where = f"in {len(places)} of {among}, from {first} to {last}. At {middle}" if places[1:] else f"at {first}"
    return f"{where}: {messages[places[len(places) // 2]]}"
