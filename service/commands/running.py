"""What the commands share: where their output goes, and a request solved here or on a server."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from schemas.cubes import read_cube
from schemas.reading import Order, Reader
from schemas.subbands import read_subbands
from service.commands.assembly import Assembly
from service.commands.display import understood, understood_bands, warn
from steadybeam.client import Batch, Client, ServiceError
from steadybeam.errors import InfeasibleError, InputError, SteadybeamError
from steadybeam.files import writing
from steadybeam.files.reading import split
from steadybeam.modes.space_time.designs import design_plan
from steadybeam.modes.space_time.plan import Plan as CubePlan
from steadybeam.modes.wideband.bands import design_band
from steadybeam.modes.wideband.designs import assembled
from steadybeam.modes.wideband.directions import survey_bands
from steadybeam.modes.wideband.plan import Plan
from steadybeam.result import Result, SignalReport, SpaceTimeResult, SubbandResult, Survey
from steadybeam.solvers import compilation
from steadybeam.wire.arrays import spelled_out
from steadybeam.wire.forms import decode_result, decode_space_time, decode_subbands, decode_survey

_EXIT_CODES = {InputError: 2, InfeasibleError: 3, ServiceError: 4}
_RETRY_SECONDS = 10
_ROUTES: dict[str, tuple[str, Any]] = {
    "design": ("designs", decode_result),
    "evaluation": ("evaluations", decode_result),
    "subbands": ("subband-designs", decode_subbands),
    "space_time": ("space-time-designs", decode_space_time),
    "survey": ("surveys", decode_survey),
}


class DocumentClient(Client):
    """Sends requests as JSON documents, and returns result lines as they come."""

    def solve(self, kind: str, document: dict[str, Any], watch: Callable[[Any], None] | None = None) -> Any:
        route, decode = _ROUTES[kind]
        return self._run(self._protocol.job(route, spelled_out(document), decode, watch))

    def submit(self, document: dict[str, Any]) -> Batch:
        return self._run(self._protocol.post_batch(document))

    def lines(self, batch_id: str) -> Iterator[bytes]:
        return self._lines(batch_id, 0)


def exit_code(error: SteadybeamError) -> int:
    return next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), 1)


def destination(flags: dict[str, Any], formats: Sequence[str]) -> Path | None:
    if "output" not in flags:
        return None
    given = [
        item
        for name, value in flags.items()
        if name != "output"
        for item in (value if isinstance(value, tuple) else [value])
    ]
    inputs = [split(text)[0] for item in given if isinstance(text := getattr(item, "name", item), str)]
    return writing.destination(flags["output"], formats, inputs)


def read(assembly: Assembly, kind: str) -> Order:
    order = Reader().read(assembly.document, kind)
    click.echo(understood(order.request, order.scene), err=True)
    return order


def solve(assembly: Assembly, order: Order) -> Any:
    return _solved(assembly, order.kind, partial(run_locally, order))


def solve_cube(assembly: Assembly) -> tuple[CubePlan, SpaceTimeResult]:
    request, plan, *_ = read_cube(assembly.document)
    cells, channels, pulses = plan.cube.shape
    click.echo(understood(request, plan.scene, f"{cells:,} range cells by {pulses} pulses"), err=True)
    if channels == pulses and "axes" not in assembly.flags:
        click.echo("its axes are taken as range,channel,pulse: the shape cannot confirm that, so see --axes", err=True)
    if "server" not in assembly.flags:
        _load_solver()
    return plan, _solved(assembly, "space_time", partial(design_plan, plan))


def survey_by_bands(assembly: Assembly) -> Any:
    plan = read_subbands(assembly.document, surveying=True).plan
    click.echo(understood_bands(plan), err=True)
    return _solved(assembly, "survey", partial(survey_bands, plan))


def _solved(assembly: Assembly, kind: str, locally: Callable[[], Any]) -> Any:
    if "server" not in assembly.flags:
        result = locally()
    else:
        with DocumentClient(assembly.flags["server"], retry_seconds=_RETRY_SECONDS) as client:
            result = client.solve(kind, assembly.document)
    if assembly.first_row and isinstance(result, Result):
        result = replace(result, signals=tuple(_from_row(report, assembly.first_row) for report in result.signals))
    result = replace(result, warnings=(*assembly.notices, *result.warnings))
    warn(result.warnings)
    return result


def _from_row(report: SignalReport, first: int) -> SignalReport:
    """With its pilot's start counted in the whole capture."""
    if not (report.observed and (pilot := report.observed.pilot)):
        return report
    return replace(report, observed=replace(report.observed, pilot=replace(pilot, start=pilot.start + first)))


def run_locally(order: Order) -> Result | Survey:
    scene = order.scene
    if order.kind != "survey" and (scene.limits or any(signal.model.robust for signal in scene.signals)):
        _load_solver()
    return order.run()


@cache
def _load_solver() -> None:
    if compilation.start(outliving=True):
        click.echo(compilation.NOTICE, err=True)


def solve_subbands(assembly: Assembly) -> tuple[Plan, SubbandResult]:
    plan = read_subbands(assembly.document).plan
    click.echo(understood_bands(plan), err=True)
    with tqdm(range(plan.count), unit=" bands", disable=None, leave=False) as bar:

        def watch(job: dict[str, Any]) -> None:
            bar.update(job["succeeded"] + job["failed"] - bar.n)

        if "server" in assembly.flags:
            with DocumentClient(assembly.flags["server"], retry_seconds=_RETRY_SECONDS) as client:
                result = client.solve("subbands", assembly.document, watch)
        else:
            _load_solver()
            result = assembled(plan, [design_band(plan, band) for band in bar])
    result = replace(result, warnings=(*assembly.notices, *result.warnings))
    warn(result.warnings)
    return plan, result
