"""Arrays that are stored by name and version, and put into the requests that name them.

The hash `sb:array:<name>` holds each version's entry as JSON, and their `count`. `sb:arrays` holds the newest entry of
each name without its array, and `sb:array-versions` the last number that a name has had, so that none is used twice.
Nothing expires.
"""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from typing import Any

import orjson

from schemas import limits
from schemas.geometry import ArrayHolder, StoredArray
from schemas.reading import validate
from steadybeam.arrays.geometry import retune
from steadybeam.errors import InputError, LimitError, within
from steadybeam.numerics import checks
from steadybeam.specification.arrays import check_array
from steadybeam.wire.geometry import decode_geometry
from steadybeam.wire.requests import encode_geometry

_NEWEST, _NUMBERS = "sb:arrays", "sb:array-versions"
_MOST_MB = 100


class ArrayShelf:
    def __init__(self, redis: Any) -> None:
        self._redis = redis

    def put(self, name: str, body: Any) -> dict[str, Any]:
        """`body` is an array, or a calibration's result or job, or a saved entry. Returns the new entry."""
        for holder in ("result", "array"):
            body = body[holder] if isinstance(body, dict) and "type" not in body and body.get(holder) else body
        array = validate(ArrayHolder, self.resolve({"array": body})[0]).array.build()
        # One in metres may leave its frequency to each request.
        is_open = array.frequency_hz is None and any(n.endswith("_m") and v is not None for n, v in vars(array).items())
        check_array(replace(array, frequency_hz=1.0) if is_open else array)
        encoded = orjson.dumps(encode_geometry(array))
        checks.at_most("array", len(encoded), limits.ARRAY_BYTES, "bytes")

        def add(pipeline: Any) -> dict[str, Any]:
            versions, version = (
                int(pipeline.hget(_key(name), "count") or 0),
                int(pipeline.hget(_NUMBERS, name) or 0) + 1,
            )
            if versions >= limits.ARRAY_VERSIONS or (not versions and len(pipeline.hvals(_NEWEST)) >= limits.ARRAYS):
                raise LimitError(
                    "name",
                    f"the limit is {limits.ARRAYS:,} names of {limits.ARRAY_VERSIONS:,} versions each: delete some",
                )
            entry = {
                "name": name,
                "version": version,
                "created_at": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
            }
            pipeline.multi()
            pipeline.hset(_key(name), version, orjson.dumps(entry | {"array": orjson.Fragment(encoded)}))
            pipeline.hset(_key(name), "count", versions + 1)
            pipeline.hset(_NEWEST, name, orjson.dumps(entry))
            pipeline.hset(_NUMBERS, name, version)
            return entry

        return dict(self._redis.transaction(add, _NEWEST, value_from_callable=True))

    def get(self, name: str, version: int | None = None) -> dict[str, Any] | None:
        stored = self._redis.hget(_key(name), self._redis.hget(_NUMBERS, name) or 0 if version is None else version)
        return stored and dict(orjson.loads(stored))

    def list_newest(self) -> list[dict[str, Any]]:
        return sorted(map(orjson.loads, self._redis.hvals(_NEWEST)), key=lambda entry: entry["name"])

    def delete(self, name: str) -> bool:
        """All its versions. Jobs that were accepted with one keep their copy."""
        with self._redis.pipeline() as pipeline:
            return bool(pipeline.hdel(_NEWEST, name).unlink(_key(name)).execute()[0])

    def resolve(self, document: Any) -> tuple[Any, list[dict[str, Any]]]:
        """A request or a batch with each stored array in place of its name, and the names and versions that it used."""
        used, fetch = list[dict[str, Any]](), cache(self.get)

        def fill(request: Any, place: str) -> Any:
            named = request.get("array") if isinstance(request, dict) else None
            if not isinstance(named, dict) or checks.keyword(str(named.get("type"))) != "stored":
                return request
            with within(f"{place}array"):
                wanted = validate(StoredArray, named | {"type": "stored"})
                if (entry := fetch(wanted.name, wanted.version)) is None:
                    field = "version" if fetch(wanted.name, None) else "name"
                    raise InputError(field, f"no stored array has this {field}: see GET /v1/arrays")
                used.append({"name": wanted.name, "version": entry["version"]})
                checks.at_most(
                    "",
                    len(used) * len(orjson.dumps(entry)) // 10**6,
                    _MOST_MB,
                    "MB in copies: name it once, in the defaults",
                )
                return request | {"array": adapt_array(entry["array"], wanted, named)}

        document = fill(document, "")
        if isinstance(document, dict) and isinstance(designs := document.get("designs"), list):
            filled = {"designs": [fill(each, f"designs[{index}].") for index, each in enumerate(designs)]}
            document = document | filled | {"defaults": fill(document.get("defaults"), "defaults.")}
        return document, used


def adapt_array(array: dict[str, Any], wanted: StoredArray, named: dict[str, Any]) -> Any:
    if wanted.frequency_hz is not None:
        array = encode_geometry(retune(decode_geometry(array), checks.positive("frequency_hz", wanted.frequency_hz)))
    return array | {"tolerances": named["tolerances"]} if wanted.tolerances else array


def _key(name: str) -> str:
    return f"sb:array:{name}"
