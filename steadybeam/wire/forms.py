"""The library's types as the JSON of the HTTP API: requests going out, and results both ways."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import InfeasibleError, InputError, SteadybeamError
from steadybeam.numerics import gaps
from steadybeam.numerics.checks import nearest
from steadybeam.numerics.masks import with_gaps
from steadybeam.request import Request, Signal
from steadybeam.result import (
    Band,
    Bin,
    Channel,
    Detection,
    HardwareCodes,
    JointReliability,
    Notice,
    Observed,
    PilotReport,
    RejectionReport,
    Reliability,
    Result,
    SignalReport,
    SolverReport,
    Source,
    SpaceTimeResult,
    SpatialSpectrum,
    SubbandResult,
    Survey,
)
from steadybeam.wire.arrays import encode_array

# Arguments of `design` that travel inside `options`.
OPTIONS = ("objective", "remove_dc", "solver", "diagonal_loading", "cross_validate", "timeout_seconds", "use_waveform")
_ARGUMENTS = {*OPTIONS, *Request.__annotations__, "weights", "subbands", "space_time"} - {"_"}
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
    if isinstance(value, Mapping):
        return {name: _encode(name, item, disabled) for name, item in value.items()}
    if isinstance(value, type):
        raise InputError(field, f"is the class {value.__name__} itself: write {value.__name__}(...)")
    if dataclasses.is_dataclass(value):
        if isinstance(value, Signal) and value.pilot is not None and value.pilot_known is not None:
            value = dataclasses.replace(value, pilot=with_gaps(value.pilot, value.pilot_known)[0])
        fields = {name: _encode(name, item, disabled) for name, item in vars(value).items() if item is not None}
        return dict([value.tag], **fields) if hasattr(value, "tag") else fields
    if isinstance(value, list | tuple) and value and dataclasses.is_dataclass(value[0]):
        return [_encode(field, item, disabled) for item in value]
    if field == "pilot_known":
        return np.asarray(value).tolist()
    return encode_array(field, gaps.closed(field, value, disabled))


def encode_result(result: Result | Survey | SubbandResult | SpaceTimeResult) -> dict[str, Any]:
    """Nested dataclasses are left for orjson, which writes them itself."""
    if isinstance(result, Survey):
        return vars(result)
    body = vars(result) | {"weights": _parts(result.weights)}
    if isinstance(result, SubbandResult):
        body |= {"frequencies_hz": result.frequencies_hz.tolist(), "bands": list(map(encode_result, result.bands))}
        return body | {"taps": None if result.taps is None else _parts(result.taps)}
    if isinstance(result, SpaceTimeResult):
        body |= {"dopplers_hz": result.dopplers_hz.tolist(), "threshold": result.threshold.tolist()}
        return body | {"bins": list(map(encode_result, result.bins))}
    if result.hardware:
        scale = result.hardware.scale
        body["hardware"] = vars(result.hardware) | {"scale": {"re": scale.real, "im": scale.imag}}
    return body


def _parts(array: Complex | Real) -> dict[str, Any]:
    return {"re": array.real.tolist(), "im": array.imag.tolist()}


def _joined(parts: Mapping[str, Any]) -> Complex:
    return np.asarray(np.array(parts["re"]) + 1j * np.array(parts["im"]))


def encode_error(error: SteadybeamError) -> dict[str, Any]:
    body: dict[str, Any] = {"code": error.code, "message": str(error)}
    return body | {"max_reliability": error.max_reliability} if isinstance(error, InfeasibleError) else body


def decode_result(body: Mapping[str, Any]) -> Result:
    hardware = body["hardware"]
    return record(
        Result,
        body,
        weights=_joined(body["weights"]),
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


def decode_band(body: Mapping[str, Any]) -> Band:
    return Band(
        **vars(decode_result(body)), status=body["status"], error=body["error"] and record(Notice, body["error"])
    )


def decode_subbands(body: Mapping[str, Any]) -> SubbandResult:
    taps = None if body["taps"] is None else _joined(body["taps"])
    return record(
        SubbandResult,
        body,
        frequencies_hz=np.array(body["frequencies_hz"]),
        weights=_joined(body["weights"]),
        bands=tuple(map(decode_band, body["bands"])),
        warnings=tuple(record(Notice, notice) for notice in body["warnings"]),
        taps=taps if taps is None or taps.imag.any() else taps.real,
    )


def decode_space_time(body: Mapping[str, Any]) -> SpaceTimeResult:
    def decode_bin(item: Mapping[str, Any]) -> Bin:
        return record(Bin, item, **vars(decode_band(item)), reliability=record(Reliability, item["reliability"]))

    return record(
        SpaceTimeResult,
        body,
        dopplers_hz=np.array(body["dopplers_hz"]),
        weights=_joined(body["weights"]),
        threshold=np.array(body["threshold"]),
        bins=tuple(map(decode_bin, body["bins"])),
        detections=tuple(record(Detection, item) for item in body["detections"]),
        warnings=tuple(record(Notice, notice) for notice in body["warnings"]),
    )


def decode_survey(body: Mapping[str, Any]) -> Survey:
    kinds: dict[str, type] = {"sources": Source, "channels": Channel, "warnings": Notice}
    lists: dict[str, Any] = {name: tuple(record(kind, item) for item in body[name]) for name, kind in kinds.items()}
    return record(Survey, body, spectrum=record(SpatialSpectrum, body["spectrum"]), **lists)


def _decode_signal(body: Mapping[str, Any]) -> SignalReport:
    if observed := body.get("observed"):
        observed = record(Observed, observed, pilot=observed.get("pilot") and record(PilotReport, observed["pilot"]))
    return record(SignalReport, body, reliability=record(Reliability, body["reliability"]), observed=observed)


def record(kind: type[_Record], body: Mapping[str, Any], **decoded: Any) -> _Record:
    """A dataclass from its JSON. Fields that a later server has added are ignored."""
    known = {name: body[name] for name in kind.__annotations__ if name in body}
    return kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in known.items()} | decoded)
