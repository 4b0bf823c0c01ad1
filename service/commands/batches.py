"""`steadybeam batch`, locally or on a server."""

import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import click
import orjson
from tqdm import tqdm

from schemas.batches import read_batch
from schemas.reading import validate
from schemas.requests import BatchRequest
from service.commands.assembly import read_document
from service.commands.running import destination, exit_code, run_locally
from service.commands.servers import DocumentClient
from steadybeam.client.protocol import batch_item
from steadybeam.errors import InputError, SteadybeamError
from steadybeam.files import writing
from steadybeam.numerics.text import printable
from steadybeam.wire.results import encode_error, encode_result
from worker.records import result_line


def run_batch(flags: dict[str, Any]) -> None:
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
    with DocumentClient(flags["server"]) if "server" in flags else nullcontext() as client:
        total, lines = _remote_batch(client, flags) if client else _local_batch(read_document(flags["request"]))
        writing.write_batch(output, watched(total, lines))
    click.echo(f"{total - len(failures)} of {total} designs succeeded", err=flags["as_json"])
    for code, count in warned.items():
        click.echo(f"warning: {code} in {count} designs", err=True)
    for index, error in failures[:10]:
        click.echo(f"error: designs[{index}]: {printable(str(error))}", err=True)
    if failures:
        sys.exit(min(exit_code(error) for _, error in failures))


def _remote_batch(client: DocumentClient, flags: dict[str, Any]) -> tuple[int, Iterator[bytes]]:
    if "batch_id" in flags:
        batch = client.batch(flags["batch_id"])
    else:
        batch = client.submit(read_document(flags["request"]))
        click.echo(f"To pick this batch up again, use --id {batch.id}", err=True)
    return batch.total, client.lines(batch.id)


def _local_batch(document: dict[str, Any]) -> tuple[int, Iterator[bytes]]:
    batch = validate(BatchRequest, document)

    def lines() -> Iterator[bytes]:
        for index, order in enumerate(read_batch(batch)):
            try:
                yield result_line(index, "succeeded", orjson.dumps(encode_result(run_locally(order))))
            except SteadybeamError as error:
                yield result_line(index, "failed", orjson.dumps(encode_error(error)))

    return sum(1 for _ in read_batch(batch)), lines()  # the count also checks every design before any is solved
