"""The library's types as the JSON of the HTTP API: requests going out, and results both ways."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from steadybeam.errors import InfeasibleError, InputError, SteadybeamError
from steadybeam.numerics import gaps
from steadybeam.numerics.checks import nearest
from steadybeam.request import Request
from steadybeam.result import (
    Channel,
    HardwareCodes,
    JointReliability,
    Notice,
    Observed,
    RejectionReport,
    Reliability,
    Result,
    SignalReport,
    SolverReport,
    Source,
    SpatialSpectrum,
    Survey,
)
from steadybeam.wire.arrays import encode_array

# Arguments of `design` that travel inside `options`.
OPTIONS = ("objective", "remove_dc", "solver", "diagonal_loading", "cross_validate", "timeout_seconds")
_ARGUMENTS = {*OPTIONS, *Request.__annotations__, "weights"} - {"_"}
_Record = TypeVar("_Record")


def encode_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A request body from the arguments of `design`."""
    for name in arguments.keys() - _ARGUMENTS:
        raise InputError(name, f'is not a known argument; the nearest is "{nearest(name, _ARGUMENTS)}"')
    disabled = gaps.indices(arguments.get("disabled_elements"))
    body = {name: _encode(name, value, disabled) for name, value in arguments.items()}
    options = {name: body.pop(name) for name in OPTIONS if name in body}
    return body | {"options": options} if options else body


def _encode(field: str, value: Any, disabled: list[object]) -> Any:
    if value is None or isinstance(value, str | bool | int):
        return value
    if isinstance(value, type):
        raise InputError(field, f"is the class {value.__name__} itself: write {value.__name__}(...)")
    if dataclasses.is_dataclass(value):
        fields = {name: _encode(name, item, disabled) for name, item in vars(value).items() if item is not None}
        return dict([value.tag], **fields) if hasattr(value, "tag") else fields
    if isinstance(value, list | tuple) and value and dataclasses.is_dataclass(value[0]):
        return [_encode(field, item, disabled) for item in value]
    return encode_array(field, gaps.closed(field, value, disabled))


def encode_result(result: Result | Survey) -> dict[str, Any]:
    """Nested dataclasses are left for orjson, which writes them itself."""
    if isinstance(result, Survey):
        return vars(result)
    body = vars(result) | {"weights": {"re": result.weights.real.tolist(), "im": result.weights.imag.tolist()}}
    if result.hardware:
        scale = result.hardware.scale
        body["hardware"] = vars(result.hardware) | {"scale": {"re": scale.real, "im": scale.imag}}
    return body


def encode_error(error: SteadybeamError) -> dict[str, Any]:
    body: dict[str, Any] = {"code": error.code, "message": str(error)}
    return body | {"max_reliability": error.max_reliability} if isinstance(error, InfeasibleError) else body


def decode_result(body: Mapping[str, Any]) -> Result:
    hardware = body["hardware"]
    return record(
        Result,
        body,
        weights=np.array(body["weights"]["re"]) + 1j * np.array(body["weights"]["im"]),
        signals=tuple(map(_decode_signal, body["signals"])),
        **{
            name: tuple(record(RejectionReport, item) for item in body.get(name, ())) for name in ("nulls", "sidelobes")
        },
        solver=body["solver"] and record(SolverReport, body["solver"]),
        warnings=tuple(record(Notice, notice) for notice in body["warnings"]),
        joint_reliability=body["joint_reliability"] and record(JointReliability, body["joint_reliability"]),
        hardware=hardware
        and record(HardwareCodes, hardware, scale=complex(hardware["scale"]["re"], hardware["scale"]["im"])),
    )


def decode_survey(body: Mapping[str, Any]) -> Survey:
    kinds: dict[str, type] = {"sources": Source, "channels": Channel, "warnings": Notice}
    lists: dict[str, Any] = {name: tuple(record(kind, item) for item in body[name]) for name, kind in kinds.items()}
    return record(Survey, body, spectrum=record(SpatialSpectrum, body["spectrum"]), **lists)


def _decode_signal(body: Mapping[str, Any]) -> SignalReport:
    observed = body.get("observed") and record(Observed, body["observed"])
    return record(SignalReport, body, reliability=record(Reliability, body["reliability"]), observed=observed)


def record(kind: type[_Record], body: Mapping[str, Any], **decoded: Any) -> _Record:
    """A dataclass from its JSON. Fields that a later server has added are ignored."""
    known = {name: body[name] for name in kind.__annotations__ if name in body}
    return kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in known.items()} | decoded)
