"""What the commands share: where their output goes, and a request solved here or on a server."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from schemas.kinds import KINDS, select_kind
from schemas.kinds.base import Kind, Order
from schemas.kinds.beams import BEAMS, TABLE_FIELDS
from schemas.kinds.designs import BeamPlan
from service.commands.assembly import Assembly
from service.commands.display import warn
from service.commands.servers import connect
from service.commands.summary import describe_plan
from steadybeam.client import ServiceError
from steadybeam.errors import InfeasibleError, InputError, SteadybeamError
from steadybeam.files import writing
from steadybeam.files.reading import split
from steadybeam.modes.calibration import CALIBRATION
from steadybeam.modes.space_time.plan import CubePlan as CubePlan
from steadybeam.modes.survey import SURVEY
from steadybeam.result import Result, SignalReport
from steadybeam.solvers import compilation

_EXIT_CODES = {InputError: 2, InfeasibleError: 3, ServiceError: 4}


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
    return writing.check_destination(flags["output"], formats, inputs)


def _from_row(report: SignalReport, first: int) -> SignalReport:
    """With its pilot's start counted in the whole capture."""
    if not (report.observed and (pilot := report.observed.pilot)):
        return report
    return replace(report, observed=replace(report.observed, pilot=replace(pilot, start=pilot.start + first)))


@cache
def _load_solver() -> None:
    if compilation.start(outliving=True):
        click.echo(compilation.NOTICE, err=True)


def choose_kind(assembly: Assembly, command: str) -> Kind[Any]:
    is_table = any(assembly.document.get(name) is not None for name in TABLE_FIELDS)
    if command == "design" and (assembly.flags.get("separate") or is_table):
        return BEAMS
    return select_kind([kind for kind in KINDS if kind.command == command], assembly.document)


def run_request(assembly: Assembly, kind: Kind[Any]) -> tuple[Any, Any]:
    """The plan and the result. It says what it has read, and shows the warnings."""
    known = kind.request.model_fields  # flags leave an empty list for each field that they could have filled
    document = {n: v for n, v in assembly.document.items() if n in known or not isinstance(v, list) or v}
    order = kind.read(document)
    for line in describe_plan(order.plan, assembly.flags):
        click.echo(line, err=True)
    parts = kind.parts
    count, unit = (parts.count(order.plan), parts.unit) if parts else (0, "")
    with tqdm(range(count), unit=f" {unit}s", disable=None if parts else True, leave=False) as bar:
        if "server" in assembly.flags:
            watch = (lambda job: bar.update(job["succeeded"] + job["failed"] - bar.n)) if parts else None
            with connect(assembly.flags) as client:
                result = client.solve(kind.job, document | assembly.name_stored_array(), watch)
        else:
            result = run_locally(order, bar)
    if assembly.first_row and isinstance(result, Result):
        result = replace(result, signals=tuple(_from_row(report, assembly.first_row) for report in result.signals))
    result = replace(result, warnings=(*assembly.notices, *result.warnings))
    warn(result.warnings)
    return order.plan, result


def run_locally(order: Order, progress: Iterable[int] = ()) -> Any:
    """`progress` counts through the parts of a job that has them."""
    has_cones = not isinstance(order.plan, BeamPlan) or order.plan.inputs.spec.has_cones
    if has_cones and order.kind.job not in (SURVEY, CALIBRATION):
        _load_solver()
    if parts := order.kind.parts:
        return parts.join(order.plan, [parts.run(order.plan, index) for index in progress])
    return order.run()
