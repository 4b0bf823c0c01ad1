"""What the files and flags came to, said before anything is solved."""

from collections.abc import Iterator
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np

from schemas.kinds.designs import BeamPlan
from steadybeam.arrays.geometry import Array, RectangularArray, build_manifold
from steadybeam.calibration.measurements import CalibrationPlan
from steadybeam.data.covariance import SampleCovariance
from steadybeam.modes.beams.plan import BeamsPlan
from steadybeam.modes.space_time.plan import CubePlan
from steadybeam.modes.wideband.plan import BandPlan
from steadybeam.request import Request
from steadybeam.specification.types import Specification


@singledispatch
def describe_plan(plan: object, flags: dict[str, Any]) -> Iterator[str]:
    """Lines for people. A kind of job that registers none says nothing."""
    yield from ()


@describe_plan.register
def _describe_beam(plan: BeamPlan, flags: dict[str, Any]) -> Iterator[str]:
    yield describe_request(plan.request, *plan.inputs)


@describe_plan.register
def _describe_beams(plan: BeamsPlan, flags: dict[str, Any]) -> Iterator[str]:
    request, (spec, covariance) = plan.request, plan.inputs
    has_data = request.covariance is not None or request.snapshots is not None
    tuned = replace(request, array=plan.tables[0].request.array)
    yield describe_request(tuned, spec, covariance if has_data else None, "a covariance" if has_data else "a request")


@describe_plan.register
def _describe_calibration(plan: CalibrationPlan, flags: dict[str, Any]) -> Iterator[str]:
    count, channels = plan.beacons.vectors.shape
    yield f"read {count:,} measurement{'s' * (count > 1)} of {channels} channels; {_describe_array(plan.array)}"


@describe_plan.register
def _describe_bands(plan: BandPlan, flags: dict[str, Any]) -> Iterator[str]:
    band, frequencies, sampling = plan.typical_band, plan.grid.frequencies_hz, plan.grid.sampling
    kind = "" if sampling is None else f" of a {'real' if sampling.is_real else 'complex'} record"
    bands = (
        f"{plan.count} bands{kind}, {frequencies[0]:.7g} to {frequencies[-1]:.7g} Hz; at {frequencies[band]:.7g} Hz,"
    )
    yield describe_request(plan.request(band), *plan.typical).replace("read", f"read {bands}", 1)


@describe_plan.register
def _describe_cube(plan: CubePlan, flags: dict[str, Any]) -> Iterator[str]:
    cells, channels, pulses = plan.cube.shape
    yield describe_request(plan.request, plan.spec, None, f"{cells:,} range cells by {pulses} pulses")
    if flags.get("range_fft"):
        chirp = flags.get("chirp", "up")
        yield f"its samples are taken as an FMCW {chirp}-chirp, mixed as transmit × conj(receive): see --chirp"
    if channels == pulses and "axes" not in flags:
        yield "its axes are taken as range,channel,pulse: the shape cannot confirm that, so see --axes"


def describe_request(
    request: Request, spec: Specification, covariance: SampleCovariance | None, source: str = "a covariance"
) -> str:
    """One line of what the files and flags came to. Without a `covariance`, `source` names the data."""
    worth = ""
    if covariance is not None and covariance.snapshot_count:
        rows = round(covariance.snapshot_count / covariance.independence)
        source = "about " * (request.excerpt is not None and covariance.independence < 1) + f"{rows:,} snapshots"
        worth = f", worth {covariance.snapshot_count:,} independent ones" * (covariance.independence < 1)
    parts = [f"{source} of {spec.channels.total} channels{worth}"]
    parts.append("no geometry" if request.array is None else _describe_array(request.array))
    places = [
        f"azimuth {way.azimuth_deg:g}°" + f" at elevation {way.elevation_deg:g}°" * bool(way.elevation_deg)
        if (way := signal.direction)
        else "a vector"
        if signal.pilot is None
        else "a pilot"
        for signal in spec.signals
    ]
    return f"read {'; '.join(parts)}" + (
        f"; wanted: {', '.join(places[:16])}{', …' * (len(places) > 16)}" if places else ""
    )


def _describe_array(array: Array) -> str:
    positions, kind = build_manifold(array).positions, array.tag[1]
    count, first = len(positions), float(np.linalg.norm(positions[:2][-1] - positions[0]))
    if isinstance(array, RectangularArray):
        across = float(np.linalg.norm(positions[array.rows % count] - positions[0]))
        apart = " and ".join(dict.fromkeys(f"{step:.4g}" for step in (first, across) if step))
        return f"a panel of {array.rows} rows by {array.columns} columns, {apart or 0} wavelengths apart"
    if kind == "ula":
        return f"a line of {count} elements, {first:.4g} wavelengths apart"
    if kind == "uca":
        return f"a ring of {count} elements, {np.linalg.norm(positions[0]):.4g} wavelengths in radius"
    extent = float(np.linalg.norm(np.ptp(positions, axis=0)))
    return (
        f"{f'a {kind}' if kind in ('measured', 'calibrated') else 'an'} array of {count} elements, {extent:.4g} "
        f"wavelengths across"
    )
