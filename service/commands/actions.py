"""What `design`, `evaluate`, `plot`, `survey` and `apply` do, and how any command's error is shown."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import orjson

from schemas.kinds import KINDS
from schemas.kinds.designs import DESIGNS, SURVEYS, SurveyRequest
from schemas.reading import flatten_options, validate
from service.commands.applying import apply_design
from service.commands.assembly import Assembly
from service.commands.batches import run_batch
from service.commands.blame import flag_for
from service.commands.calibrating import calibrate_array, manage_arrays
from service.commands.captures import ports_of
from service.commands.display import describe_result, describe_weights, warn
from service.commands.running import choose_kind, destination, exit_code, run_request
from service.commands.summary import describe_request
from steadybeam.errors import InputError, SteadybeamError
from steadybeam.files import writing
from steadybeam.files.signals import SIGNAL_FORMATS
from steadybeam.modes.evaluation import check_weights
from steadybeam.modes.narrowband import DESIGN
from steadybeam.numerics.text import printable
from steadybeam.plots.azimuth_cut import AzimuthCut, cut_pattern
from steadybeam.request import Request
from steadybeam.specification.specify import specify_without_data
from steadybeam.wire.results import encode_error, encode_result

_PICTURES = (".png", ".svg", ".pdf")


def perform(name: str, flags: dict[str, Any]) -> None:
    """`flags` are those that were given."""
    try:
        _ACTIONS[name](flags)
    except SteadybeamError as error:
        if flags.get("as_json"):
            click.echo(orjson.dumps({"error": encode_error(error)}))
        for each in getattr(error, "errors", [error]):
            cause = flag_for(each.field, flags) if isinstance(each, InputError) else None
            click.echo(f"error: {printable(f'{cause}: {each}' if cause else str(each))}", err=True)
        sys.exit(exit_code(error))


def _solve(flags: dict[str, Any], command: str) -> None:
    # A long capture takes a while to read, so a name that suits no kind of job is refused first.
    destination(
        flags, list(dict.fromkeys(each for kind in KINDS for each in writing.list_formats(kind.job.result_type)))
    )
    kind = choose_kind(assembly := Assembly(flags), command)
    output = destination(flags, writing.list_formats(kind.job.result_type))
    _, result = run_request(assembly, kind)
    if output:
        writing.save(output, result, ports_of(flags))
    click.echo(orjson.dumps(encode_result(result)) if flags["as_json"] else describe_result(result))
    if kind.job is DESIGN and not output and not flags["as_json"]:
        click.echo(f"\n{describe_weights(result)}")


def _apply(flags: dict[str, Any]) -> None:
    apply_design(flags, destination(flags, SIGNAL_FORMATS))


def _survey(flags: dict[str, Any]) -> None:
    output, assembly = destination(flags, (".json", *_PICTURES)), Assembly(flags)
    _, survey = run_request(assembly, choose_kind(assembly, "survey"))
    if output:
        from steadybeam.plots.picture import survey_picture

        is_picture = output.suffix.lower() in _PICTURES
        if is_picture and not survey.spectrum.power_db:
            raise InputError("output", "a picture of the spectrum needs the array's geometry")
        with writing.write_atomically(output) as file:
            file.write(survey_picture(survey, output.suffix[1:].lower()) if is_picture else writing.as_json(survey))
    click.echo(orjson.dumps(encode_result(survey)) if flags["as_json"] else describe_result(survey))


def _plot(flags: dict[str, Any]) -> None:
    from steadybeam.plots.picture import draw_pattern

    output, assembly = destination({"output": "pattern.png"} | flags, _PICTURES) or Path(), Assembly(flags)
    kind, result = choose_kind(assembly, "design"), None
    if kind.job is DESIGN:
        pattern = _cut_pattern(assembly)
    elif kind.pattern:
        plan, result = run_request(assembly, kind)
        pattern = kind.pattern.compute(plan, result)
    else:
        raise InputError(kind.selector or "", "makes a kind of job that has no picture")
    with writing.write_atomically(output) as file:
        file.write(draw_pattern(pattern, result, output.suffix[1:].lower()))
    click.echo(f"wrote {output}")


def _cut_pattern(assembly: Assembly) -> AzimuthCut:
    """Of the weights that are given, or else of the design."""
    document, inputs = assembly.document, None
    if "weights" not in document:
        plan, result = run_request(assembly, DESIGNS)
        return cut_pattern(plan.request, result.weights, plan.inputs)
    if document.get("covariance") is not None or document.get("snapshots") is not None:
        request, inputs, weights = SURVEYS.read(document).plan
        spec, notices = inputs.spec, (*inputs.covariance.notices, *inputs.spec.notices)
        click.echo(describe_request(request, *inputs), err=True)
    else:
        fields = flatten_options(validate(SurveyRequest, document).arguments())
        weights, *_ = fields.pop("weights"), fields.pop("timeout_seconds", None), fields.pop("labels", None)
        spec = specify_without_data(request := Request(**fields), weights.size)
        weights, notices = check_weights(spec.channels, weights), spec.notices
        click.echo(describe_request(request, spec, None, "weights"), err=True)
    warn([*assembly.notices, *(notice for notice in notices if notice.code != "no_model")])
    return cut_pattern(request, spec.channels.expand(weights[spec.channels.live]), inputs)


_ACTIONS: dict[str, Callable[[dict[str, Any]], None]] = {
    "design": partial(_solve, command="design"),
    "evaluate": partial(_solve, command="evaluate"),
    "plot": _plot,
    "survey": _survey,
    "apply": _apply,
    "batch": run_batch,
    "calibrate": calibrate_array,
    "arrays": manage_arrays,
}
