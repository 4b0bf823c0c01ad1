"""The command's way to a service, and to an array that lies there or in a file."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from schemas.geometry import StoredArray
from schemas.reading import validate
from steadybeam.client import Batch, Client
from steadybeam.errors import InputError
from steadybeam.files.reading import blame_file
from steadybeam.jobs import JobKind
from steadybeam.wire import documents
from steadybeam.wire.arrays import encode_document
from worker.arrays import adapt_array

_RETRY_SECONDS = 10


class DocumentClient(Client):
    """Sends requests as JSON documents, and returns result lines as they come."""

    def solve(self, kind: JobKind[..., Any], document: dict[str, Any], watch: Callable[[Any], object] | None) -> Any:
        return self._run(self._protocol.run_job(kind, encode_document(document), watch))

    def submit(self, document: dict[str, Any]) -> Batch:
        return self._run(self._protocol.post_batch(document))

    def lines(self, batch_id: str) -> Iterator[bytes]:
        return self._lines(batch_id, 0)

    def read_entry(self, name: str, version: int | None) -> Any:
        return self._run(self._protocol.array(name, version))

    def put_document(self, name: str, array: Any) -> int:
        return self._run(self._protocol.put_array(name, array))


def connect(flags: dict[str, Any]) -> DocumentClient:
    if "server" not in flags:
        raise InputError("--server", "is needed for a stored array: give the service's URL")
    return DocumentClient(flags["server"], retry_seconds=_RETRY_SECONDS)


def read_array_file(path: Path) -> dict[str, Any]:
    """An array's JSON, by itself or in a calibration's result or job, a stored entry or a request."""
    with blame_file(path):
        found = documents.parse(documents.as_utf8(path.read_bytes()))
        for holder in ("result", "array"):
            found = found[holder] if isinstance(found, dict) and "type" not in found and found.get(holder) else found
        if not isinstance(found, dict) or "type" not in found:
            raise InputError("", "holds no array")
    return found


def fetch_array(document: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any] | None:
    """Put --array, or the stored one that the request names, into it. Returns what names a stored one for a service."""
    if (given := flags.get("array")) is not None:
        is_file = Path(given).exists() or given.lower().endswith(".json")
        document["array"] = read_array_file(Path(given)) if is_file else {"type": "stored", "name": given}
    named = document.get("array")
    if not isinstance(named, dict) or named.get("type") != "stored":
        return None
    with connect(flags) as client:
        entry = client.read_entry(str(named.get("name")), named.get("version"))
    document["array"] = adapt_array(entry["array"], validate(StoredArray, named), named)
    return named | {"version": entry["version"]}
