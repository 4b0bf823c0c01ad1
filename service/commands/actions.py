"""What `design`, `evaluate`, `plot`, `survey` and `apply` do, and how any command's error is shown."""

import sys
from pathlib import Path
from typing import Any

import click
import numpy as np
import orjson

from schemas.reading import Reader
from service.commands.applying import apply_design
from service.commands.assembly import Assembly
from service.commands.batches import run_batch
from service.commands.blame import flag_for
from service.commands.display import describe, describe_cube, describe_subbands, describe_survey, understood, warn
from service.commands.running import destination, exit_code, read, solve, solve_cube, solve_subbands, survey_by_bands
from steadybeam.errors import InputError, SteadybeamError
from steadybeam.files import writing
from steadybeam.files.signals import SIGNAL_FORMATS
from steadybeam.numerics.text import printable
from steadybeam.plots.azimuth_cut import AzimuthCut, cut
from steadybeam.plots.range_doppler import radar_maps
from steadybeam.plots.wideband import wideband_pattern
from steadybeam.result import SubbandResult
from steadybeam.wire.arrays import read_array
from steadybeam.wire.forms import encode_error, encode_result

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


def _design(flags: dict[str, Any], kind: str = "design") -> None:
    destination(flags, list(dict.fromkeys(writing.RESULT_FORMATS + writing.SUBBAND_FORMATS)))
    assembly = Assembly(flags)
    if (assembly.is_wideband or assembly.is_radar) and kind == "design":
        _design_bank(assembly, destination(flags, writing.SUBBAND_FORMATS))
        return
    output = destination(flags, writing.RESULT_FORMATS)
    result = solve(assembly, read(assembly, kind))
    if output:
        writing.save(output, result)
    click.echo(
        orjson.dumps(encode_result(result)) if flags["as_json"] else describe(result, not output and kind == "design")
    )


def _design_bank(assembly: Assembly, output: Path | None) -> None:
    result = (solve_cube if assembly.is_radar else solve_subbands)(assembly)[1]
    if output:
        writing.save(output, result)
    if assembly.flags["as_json"]:
        click.echo(orjson.dumps(encode_result(result)))
    else:
        click.echo(describe_subbands(result) if isinstance(result, SubbandResult) else describe_cube(result))


def _apply(flags: dict[str, Any]) -> None:
    apply_design(flags, destination(flags, SIGNAL_FORMATS))


def _evaluate(flags: dict[str, Any]) -> None:
    _design(flags, "evaluation")


def _survey(flags: dict[str, Any]) -> None:
    output, assembly = destination(flags, (".json", *_PICTURES)), Assembly(flags)
    survey = survey_by_bands(assembly) if assembly.is_wideband else solve(assembly, read(assembly, "survey"))
    if output:
        from steadybeam.plots.picture import survey_picture

        is_picture = output.suffix.lower() in _PICTURES
        if is_picture and not survey.spectrum.power_db:
            raise InputError("output", "a picture of the spectrum needs the array's geometry")
        with writing.replacing(output) as file:
            file.write(survey_picture(survey, output.suffix[1:].lower()) if is_picture else writing.as_json(survey))
    click.echo(orjson.dumps(encode_result(survey)) if flags["as_json"] else describe_survey(survey))


def _plot(flags: dict[str, Any]) -> None:
    from steadybeam.plots.picture import pattern_picture, radar_picture, wideband_picture

    output, assembly = destination({"output": "pattern.png"} | flags, _PICTURES) or Path(), Assembly(flags)
    if assembly.is_radar:
        cube, bank = solve_cube(assembly)
        picture = radar_picture(radar_maps(cube, bank), bank.detections, output.suffix[1:].lower())
    elif assembly.is_wideband:
        plan, result = solve_subbands(assembly)
        picture = wideband_picture(wideband_pattern(plan, result.weights), output.suffix[1:].lower())
    else:
        picture = pattern_picture(_cut(assembly), output.suffix[1:].lower())
    with writing.replacing(output) as file:
        file.write(picture)
    click.echo(f"wrote {output}")


def _cut(assembly: Assembly) -> AzimuthCut:
    document = assembly.document
    has_data = document.get("covariance") is not None or document.get("snapshots") is not None
    if "weights" not in document:
        order = read(assembly, "design")
        weights = solve(assembly, order).weights
    else:
        # The weights are only drawn, so white noise can stand in for absent data.
        stand_in = {} if has_data else {"covariance": np.eye(read_array(document["weights"], 1).size)}
        order = Reader().read(document | stand_in, "survey")
        click.echo(understood(order.request, order.scene, None if has_data else "weights"), err=True)
        weights = np.zeros(order.scene.covariance.elements, complex)
        weights[order.scene.covariance.live] = np.asarray(order.weights)[order.scene.covariance.live]
        warn([*assembly.notices, *(notice for notice in order.scene.notices if notice.code != "no_model")])
    return cut(order.request, weights, order.scene if has_data else None)


_ACTIONS = {
    "design": _design,
    "evaluate": _evaluate,
    "plot": _plot,
    "survey": _survey,
    "apply": _apply,
    "batch": run_batch,
}
