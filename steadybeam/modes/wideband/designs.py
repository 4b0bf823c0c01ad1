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
from steadybeam.jobs import JobKind
from steadybeam.modes.wideband.across import DEEPEST
from steadybeam.modes.wideband.bands import design_band, extract_cause
from steadybeam.modes.wideband.between import check_between_centres
from steadybeam.modes.wideband.clocks import warn_of_clock_drift
from steadybeam.modes.wideband.plan import BandPlan
from steadybeam.modes.wideband.stages import design_in_band
from steadybeam.modes.wideband.taps import align_taps, compute_taps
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
    plan = BandPlan(Request(covariance, signals, **options), checks.record("subbands", subbands, Subbands))
    return join_bands(plan, [design_band(plan, band) for band in range(plan.count)])


def join_bands(plan: BandPlan, bands: Sequence[Band]) -> SubbandResult:
    if all(band.error for band in bands):
        middle = plan.probes[len(plan.probes) // 2]
        error = bands[middle].error
        assert error is not None
        message = f"no band can be designed: {extract_cause(error)}"
        if bands[middle].status in ("infeasible", "aliased"):
            raise InfeasibleError(message, _find_max_reliability(plan, middle))
        raise SolverFailedError(message)
    frequencies, weights = plan.grid.frequencies_hz, np.array([band.weights for band in bands])
    warnings, record = [*plan.data.notices, *plan.talkers[1], *_summarise_warnings(plan, bands)], plan.data.record
    if record is not None and (drift := list(warn_of_clock_drift(record, plan.typical.spec.channels.numbers))):
        warnings = [
            *drift,
            *(notice for notice in warnings if notice.code not in diagnosis.CODES),
        ]  # it passes for those
    if (sampling := plan.grid.sampling) is None:
        return SubbandResult(frequencies, weights, tuple(bands), tuple(warnings), order=tuple(plan.grid.order.tolist()))
    taps, delay = compute_taps(weights, plan.data.covariances, _collect_held_vectors(plan), sampling, _advance_s(plan))
    warnings += check_between_centres(plan, bands, taps, delay)
    if plan.grid.delays is not None:
        taps, delay = align_taps(taps, delay, plan.grid.delays)
    return SubbandResult(frequencies, weights, tuple(bands), tuple(warnings), taps, delay, sampling.rate_hz)


def _find_max_reliability(plan: BandPlan, band: int) -> float | None:
    try:
        design_in_band(plan, band, *plan.read_band(band))
    except InfeasibleError as error:
        return error.max_reliability
    return None


def _collect_held_vectors(plan: BandPlan) -> list[Complex]:
    """Each band's signals and limits, over the change in their responses that the taps may make."""
    held = []
    for band in range(plan.count):
        rows: Complex = np.zeros((0, plan.data.covariances.shape[-1]), np.complex128)
        with suppress(InputError):
            spec = plan.extend_limits(band, plan.read_band(band).spec)
            vectors = [signal.steering[None] / (_BEARABLE * signal.gain) for signal in spec.signals]
            limits = [limit for limit in spec.limits if isinstance(limit, GainLimit)]
            vectors += [limit.combine_subarrays(limit.first_rows()) / (limit.level or DEEPEST) for limit in limits]
            rows = spec.channels.expand(np.vstack(vectors))
        held.append(np.linalg.qr(rows).R if len(rows) > rows.shape[1] else rows)
    return held


def _advance_s(plan: BandPlan) -> float | None:
    """How long before the origin the first signal reaches the array's centre."""
    way, array = plan.typical.spec.signals[0].direction, plan.requests.request.array
    if way is None or array is None or way.manifold.wavelength_m is None:
        return None
    centre, towards = way.manifold.positions.mean(axis=0), unit_vectors(way.azimuth_deg, way.elevation_deg)
    nearer = (
        centre @ towards if way.distance is None else way.distance - np.linalg.norm(way.distance * towards - centre)
    )
    return float(nearer * way.manifold.wavelength_m / array.propagation_speed_m_s)


def _summarise_warnings(plan: BandPlan, bands: Sequence[Band]) -> Iterator[Notice]:
    """Each kind of fallback and warning once. A fault of the array must show in most of the bands that were checked."""
    fallbacks, warnings = defaultdict[str, dict[int, str]](dict), defaultdict[str, dict[int, str]](dict)
    for index, band in enumerate(bands):
        for notice in [band.error] if band.error else band.warnings:
            (fallbacks if band.error else warnings)[notice.code].setdefault(index, notice.message)
    for messages in fallbacks.values():
        yield Notice("band_fallback", _describe_bands(plan, messages, f"{len(bands)} bands"))
    for code, messages in warnings.items():
        if code == "signal_not_seen" and not _is_ever_unseen(bands):
            continue
        if code not in diagnosis.CODES:
            yield Notice(code, _describe_bands(plan, messages, f"{len(bands)} bands"))
        elif 2 * len(messages) > len(plan.probes):
            yield Notice(code, _describe_bands(plan, messages, f"the {len(plan.probes)} bands that were checked"))


def _is_ever_unseen(bands: Sequence[Band]) -> bool:
    """Whether a signal is seen in no band. One that fills only some of them is no fault."""
    reports = zip(*(band.signals for band in bands if not band.error), strict=True)
    return any(all(report.observed is None for report in signal) for signal in reports)


def _describe_bands(plan: BandPlan, messages: dict[int, str], among: str) -> str:
    """Where it applies, and the middle band's own words."""
    places = list(messages)
    first, middle, last = (f"{plan.grid.frequencies_hz[places[place]]:.7g} Hz" for place in (0, len(places) // 2, -1))
    where = f"in {len(places)} of {among}, from {first} to {last}. At {middle}" if places[1:] else f"at {first}"
    return f"{where}: {messages[places[len(places) // 2]]}"


SUBBAND_DESIGN = JobKind("subband_design", "subband-designs", design_subbands)
