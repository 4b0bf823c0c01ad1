"""What `design`, `evaluate`, `plot`, `survey` and `batch` do, locally or on a server."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import click
import numpy as np
import orjson
from tqdm import tqdm

from schemas.reading import Order, Reader, read_batch, validated
from schemas.requests import BatchRequest
from service.commands.assembly import Assembly, read_document
from service.commands.blame import flag_for
from service.commands.display import describe, describe_survey, understood, warn
from steadybeam.client import Batch, Client, ServiceError
from steadybeam.client.protocol import batch_item
from steadybeam.errors import InfeasibleError, InputError, SteadybeamError
from steadybeam.files import writing
from steadybeam.files.reading import split
from steadybeam.numerics.text import printable
from steadybeam.plots.azimuth_cut import cut
from steadybeam.result import Result, Survey
from steadybeam.solvers import compilation
from steadybeam.wire.arrays import read_array, spelled_out
from steadybeam.wire.forms import decode_result, decode_survey, encode_error, encode_result
from worker.records import result_line

_EXIT_CODES = {InputError: 2, InfeasibleError: 3, ServiceError: 4}
_RETRY_SECONDS = 10
_PICTURES = (".png", ".svg", ".pdf")
_ROUTES: dict[str, tuple[str, Any]] = {
    "design": ("designs", decode_result),
    "evaluation": ("evaluations", decode_result),
    "survey": ("surveys", decode_survey),
}


class _DocumentClient(Client):
    """Sends requests as JSON documents, and returns result lines as they come."""

    def solve(self, kind: str, document: dict[str, Any]) -> Any:
        route, decode = _ROUTES[kind]
        return self._run(self._protocol.job(route, spelled_out(document), decode))

    def submit(self, document: dict[str, Any]) -> Batch:
        return self._run(self._protocol.post_batch(document))

    def lines(self, batch_id: str) -> Iterator[bytes]:
        return self._lines(batch_id, 0)


def perform(name: str, flags: dict[str, Any]) -> None:
    """`flags` are those that were given."""
    try:
        {"design": _design, "evaluate": _evaluate, "plot": _plot, "survey": _survey, "batch": _batch}[name](flags)
    except SteadybeamError as error:
        if flags.get("as_json"):
            click.echo(orjson.dumps({"error": encode_error(error)}))
        for each in getattr(error, "errors", [error]):
            cause = flag_for(each.field, flags) if isinstance(each, InputError) else None
            click.echo(f"error: {printable(f'{cause}: {each}' if cause else str(each))}", err=True)
        sys.exit(_exit_code(error))


def _exit_code(error: SteadybeamError) -> int:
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


def _read(assembly: Assembly, kind: str) -> Order:
    order = Reader().read(assembly.document, kind)
    click.echo(understood(order.request, order.scene), err=True)
    return order


def _solve(assembly: Assembly, order: Order) -> Any:
    if "server" not in assembly.flags:
        result = _run_locally(order)
    else:
        with _DocumentClient(assembly.flags["server"], retry_seconds=_RETRY_SECONDS) as client:
            result = client.solve(order.kind, assembly.document)
    result = replace(result, warnings=(*assembly.notices, *result.warnings))
    warn(result.warnings)
    return result


def _run_locally(order: Order) -> Result | Survey:
    scene = order.scene
    if order.kind != "survey" and (scene.limits or any(signal.model.robust for signal in scene.signals)):
        _load_solver()
    return order.run()


@cache
def _load_solver() -> None:
    if compilation.start(outliving=True):
        click.echo(compilation.NOTICE, err=True)


def _design(flags: dict[str, Any], kind: str = "design") -> None:
    output, assembly = destination(flags, writing.RESULT_FORMATS), Assembly(flags)
    result = _solve(assembly, _read(assembly, kind))
    if output:
        writing.save(output, result)
    click.echo(
        orjson.dumps(encode_result(result)) if flags["as_json"] else describe(result, not output and kind == "design")
    )


def _evaluate(flags: dict[str, Any]) -> None:
    _design(flags, "evaluation")


def _survey(flags: dict[str, Any]) -> None:
    output, assembly = destination(flags, (".json", *_PICTURES)), Assembly(flags)
    survey = _solve(assembly, _read(assembly, "survey"))
    if output:
        from steadybeam.plots.picture import survey_picture

        is_picture = output.suffix.lower() in _PICTURES
        if is_picture and not survey.spectrum.power_db:
            raise InputError("output", "a picture of the spectrum needs the array's geometry")
        with writing.replacing(output) as file:
            file.write(survey_picture(survey, output.suffix[1:].lower()) if is_picture else writing.as_json(survey))
    click.echo(orjson.dumps(encode_result(survey)) if flags["as_json"] else describe_survey(survey))


def _plot(flags: dict[str, Any]) -> None:
    from steadybeam.plots.picture import pattern_picture

    output, assembly = destination({"output": "pattern.png"} | flags, _PICTURES) or Path(), Assembly(flags)
    document = assembly.document
    has_data = document.get("covariance") is not None or document.get("snapshots") is not None
    if "weights" not in document:
        order = _read(assembly, "design")
        weights = _solve(assembly, order).weights
    else:
        # The weights are only drawn, so white noise can stand in for absent data.
        stand_in = {} if has_data else {"covariance": np.eye(read_array(document["weights"], 1).size)}
        order = Reader().read(document | stand_in, "survey")
        click.echo(understood(order.request, order.scene, has_data), err=True)
        weights = np.zeros(order.scene.covariance.elements, complex)
        weights[order.scene.covariance.live] = np.asarray(order.weights)[order.scene.covariance.live]
        warn([*assembly.notices, *(notice for notice in order.scene.notices if notice.code != "no_model")])
    found = cut(order.request, weights, order.scene if has_data else None)
    with writing.replacing(output) as file:
        file.write(pattern_picture(found, output.suffix[1:].lower()))
    click.echo(f"wrote {output}")


def _batch(flags: dict[str, Any]) -> None:
    output = destination(flags, writing.BATCH_FORMATS)
    if ("request" in flags) == ("batch_id" in flags) or ("batch_id" in flags and "server" not in flags):
        raise InputError("", "give a REQUEST file, or --id together with --server")
    failures: list[tuple[int, SteadybeamError]] = []

    def watched(total: int, lines: Iterator[bytes]) -> Iterator[bytes]:
        for line in tqdm(lines, total=total, unit=" designs", disable=None):
            item = batch_item(line)
            warned.update({notice.code for notice in item.result.warnings} if item.result else ())
            if item.error:
                failures.append((item.index, item.error))
            if flags["as_json"]:
                click.echo(line)
            yield line

    warned: Counter[str] = Counter()
    with _DocumentClient(flags["server"]) if "server" in flags else nullcontext() as client:
        total, lines = _remote_batch(client, flags) if client else _local_batch(read_document(flags["request"]))
        writing.write_batch(output, watched(total, lines))
    click.echo(f"{total - len(failures)} of {total} designs succeeded", err=flags["as_json"])
    for code, count in warned.items():
        click.echo(f"warning: {code} in {count} designs", err=True)
    for index, error in failures[:10]:
        click.echo(f"error: designs[{index}]: {printable(str(error))}", err=True)
    if failures:
        sys.exit(min(_exit_code(error) for _, error in failures))


def _remote_batch(client: _DocumentClient, flags: dict[str, Any]) -> tuple[int, Iterator[bytes]]:
    if "batch_id" in flags:
        batch = client.batch(flags["batch_id"])
    else:
        batch = client.submit(read_document(flags["request"]))
        click.echo(f"To pick this batch up again, use --id {batch.id}", err=True)
    return batch.total, client.lines(batch.id)


def _local_batch(document: dict[str, Any]) -> tuple[int, Iterator[bytes]]:
    batch = validated(BatchRequest, document)

    def lines() -> Iterator[bytes]:
        for index, order in enumerate(read_batch(batch)):
            try:
                yield result_line(index, "succeeded", orjson.dumps(encode_result(_run_locally(order))))
            except SteadybeamError as error:
                yield result_line(index, "failed", orjson.dumps(encode_error(error)))

    return sum(1 for _ in read_batch(batch)), lines()  # the count also checks every design before any is solved
