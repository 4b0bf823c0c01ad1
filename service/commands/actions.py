"""What `design`, `evaluate`, `plot` and `batch` do, locally or on a server."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click
import orjson
from tqdm import tqdm

from schemas.reading import Order, Reader, read_batch, validated
from schemas.requests import BatchRequest
from service.commands.assembly import assemble, read_document
from service.commands.display import describe, printable
from steadybeam.client import Batch, Client, ServiceError
from steadybeam.client.protocol import batch_item, outcome
from steadybeam.errors import InfeasibleError, InputError, SteadybeamError
from steadybeam.files import writing
from steadybeam.plots.azimuth_cut import cut
from steadybeam.result import Result
from steadybeam.solvers import announce_compilation
from steadybeam.wire.arrays import spelled_out
from steadybeam.wire.forms import encode_error, encode_result
from worker.records import result_line

_EXIT_CODES = {InputError: 2, InfeasibleError: 3, ServiceError: 4}
_RETRY_SECONDS = 10


class _DocumentClient(Client):
    """Sends requests as JSON documents, and returns result lines as they come."""

    def solve(self, document: dict[str, Any]) -> Result | SteadybeamError:
        return outcome(self._run(self._protocol.job(document)))

    def submit(self, document: dict[str, Any]) -> Batch:
        return self._run(self._protocol.post_batch(document))

    def lines(self, batch_id: str) -> Iterator[bytes]:
        return self._lines(batch_id, 0)


def perform(name: str, flags: dict[str, Any]) -> None:
    try:
        {"design": _design, "evaluate": _evaluate, "plot": _plot, "batch": _batch}[name](flags)
    except SteadybeamError as error:
        if flags.get("as_json"):
            click.echo(orjson.dumps({"error": encode_error(error)}))
        for each in getattr(error, "errors", [error]):
            click.echo(f"error: {printable(str(each))}", err=True)
        sys.exit(_exit_code(error))


def _exit_code(error: SteadybeamError) -> int:
    return next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), 1)


def _destination(flags: dict[str, Any], formats: Sequence[str]) -> Path | None:
    return None if flags["output"] is None else writing.destination(flags["output"], formats)


def _solve(flags: dict[str, Any], document: dict[str, Any], order: Order) -> Result:
    if not flags["server"]:
        result = _run_locally(order)
    else:
        with _DocumentClient(flags["server"], retry_seconds=_RETRY_SECONDS) as client:
            ended = client.solve(spelled_out(document))
        if isinstance(ended, SteadybeamError):
            raise ended
        result = ended
    for notice in result.warnings:
        click.echo(f"warning: {printable(notice.message)} [{notice.code}]", err=True)
    return result


def _run_locally(order: Order) -> Result:
    with announce_compilation(sys.stderr):
        return order.run()


def _design(flags: dict[str, Any], evaluation: bool = False) -> None:
    output = _destination(flags, writing.RESULT_FORMATS)
    document = assemble(flags)
    result = _solve(flags, document, Reader().read(document, evaluation))
    if output:
        writing.save(output, result)
    click.echo(
        orjson.dumps(encode_result(result)) if flags["as_json"] else describe(result, not (output or evaluation))
    )


def _evaluate(flags: dict[str, Any]) -> None:
    _design(flags, evaluation=True)


def _plot(flags: dict[str, Any]) -> None:
    from steadybeam.plots.picture import picture

    output = _destination(flags, (".png", ".svg", ".pdf")) or Path()
    document = assemble(flags)
    order = Reader().read(document, evaluation="weights" in document)
    weights = _solve(flags, document, order).weights
    with writing.replacing(output) as file:
        file.write(picture(cut(order.request, weights), output.suffix[1:].lower()))
    click.echo(f"wrote {output}")


def _batch(flags: dict[str, Any]) -> None:
    output = _destination(flags, writing.BATCH_FORMATS)
    if bool(flags["request"]) == bool(flags["batch_id"]) or (flags["batch_id"] and not flags["server"]):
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
    with _DocumentClient(flags["server"]) if flags["server"] else nullcontext() as client:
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
    if flags["batch_id"]:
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
