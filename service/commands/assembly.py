"""A request document from a JSON file, flags and data files."""

from typing import IO, Any

import numpy as np

from schemas import body
from schemas.arrays import read_array
from service.files.reading import load
from steadybeam._types import Complex
from steadybeam.checks import keyword
from steadybeam.errors import InputError, within

_MODEL_FLAGS = ("model", "family", "dof", "shape", "variance", "bounds", "radius")
_HARDWARE_FLAGS = {"phase_bits": "phase_bits", "gain_step": "gain_step_db", "gain_range": "gain_range_db"}
_CALIBRATION_FLAGS = {"mismatch": "mismatch_samples", "measured": "measured_vectors", "validation": "validation"}


def read_document(file: IO[bytes] | None) -> dict[str, Any]:
    document = body.parse(body.as_utf8(file.read())) if file else {}
    if not isinstance(document, dict):
        raise InputError("body", "must be a JSON object")
    return document


def assemble(flags: dict[str, Any]) -> dict[str, Any]:
    flags = {name: value for name, value in flags.items() if value is not None and value != ()}
    document = read_document(flags.get("request"))

    def data(flag: str, reference: str) -> Complex:
        with within(f"--{flag}"):
            return load(reference, flag, flags.get("csv_pairs"))

    if flags.keys() & {"covariance", "snapshots"}:
        document |= {"covariance": None, "snapshots": None}
    document |= {name: data(name, flags[name]) for name in ("covariance", "snapshots", "weights") if name in flags}
    unit, frequency = ("m", {"frequency_hz": flags["frequency"]}) if "frequency" in flags else ("wavelengths", {})
    if "positions" in flags:
        if "spacing" in flags:
            raise InputError("--positions", "give --spacing or --positions, not both")
        document["array"] = {"type": "custom", f"positions_{unit}": data("positions", flags["positions"]), **frequency}
    elif "spacing" in flags:
        document["array"] = {
            "type": "ula",
            "elements": _elements(document),
            f"spacing_{unit}": flags["spacing"],
            **frequency,
        }
    elif frequency:
        raise InputError("--frequency", "goes with --spacing or --positions")
    if flags.keys() & {"azimuth", "null"} and not document.get("array"):
        raise InputError(
            "--azimuth" if "azimuth" in flags else "--null", "needs the array: give --spacing or --positions"
        )
    if "elevation" in flags and not flags.keys() & {"azimuth", "null"}:
        raise InputError("--elevation", "goes with --azimuth or --null")

    def directions(flag: str) -> list[dict[str, Any]]:
        return [{"azimuth_deg": azimuth, "elevation_deg": flags.get("elevation")} for azimuth in flags.get(flag, ())]

    signals = directions("azimuth")
    for reference in flags.get("steering", ()):
        vectors = np.atleast_2d(data("steering", reference))
        signals += [
            {"steering_vector": row} for row in (vectors if vectors.shape[1] == _elements(document) else vectors.T)
        ]
    signals = document["signals"] = _aimed(_objects(document, "signals"), signals, flags)
    for flag, field in _CALIBRATION_FLAGS.items():
        blocks = [data(flag, reference) for reference in flags.get(flag, ())]
        if blocks and len(blocks) != len(signals) and (len(blocks) > 1 or "measured" in flags):
            raise InputError(
                f"--{flag}", f"was given {len(blocks)} times for {len(signals)} signals: give one for each"
            )
        for signal, block in zip(signals, blocks * len(signals), strict=False):
            _update(signal, "calibration", {field: block})
    for signal in signals:
        _update(signal, "calibration", {"align": flags["align"]} if "align" in flags else {})
        _apply_model(signal, flags)
    document["nulls"] = directions("null") or document.get("nulls")
    document["disabled_elements"] = list(flags.get("disable", ())) or document.get("disabled_elements")
    _update(document, "hardware", {field: flags[flag] for flag, field in _HARDWARE_FLAGS.items() if flag in flags})
    _update(document, "options", {"solver": flags["solver"]} if "solver" in flags else {})
    return document


def _aimed(
    stated: list[dict[str, Any]], directions: list[dict[str, Any]], flags: dict[str, Any]
) -> list[dict[str, Any]]:
    """The request's signals, turned to the flags' directions. They keep their models, targets and gains."""
    if not stated or not directions:
        return stated or directions
    flag = "--azimuth" if "azimuth" in flags else "--steering"
    if any(signal.get("calibration") for signal in stated) and not flags.keys() & {"mismatch", "measured"}:
        raise InputError(flag, "leaves the direction of the request's calibration: give --mismatch or --measured too")
    dropped = ("name", "azimuth_deg", "steering_vector", "calibration")
    kept = [{field: value for field, value in signal.items() if field not in dropped} for signal in stated]
    if len(kept) != len(directions):
        if any(signal != kept[0] for signal in kept):
            raise InputError(flag, f"the request's {len(kept)} signals differ, so give one direction for each")
        kept = kept[:1] * len(directions)
    return [
        signal | direction | {"elevation_deg": flags.get("elevation", signal.get("elevation_deg"))}
        if "azimuth_deg" in direction
        else signal | direction | {"elevation_deg": None}
        for signal, direction in zip(kept, directions, strict=True)
    ]


def _update(parent: dict[str, Any], field: str, changes: dict[str, Any]) -> None:
    if changes:
        parent[field] = (parent[field] if isinstance(parent.get(field), dict) else {}) | changes


def _objects(document: dict[str, Any], field: str) -> list[dict[str, Any]]:
    value = document.get(field) or []
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, dict) for item in items):
        raise InputError(field, "must be a list of JSON objects")
    return items


def _elements(document: dict[str, Any]) -> int:
    """M from the covariance, or from the shorter side of the snapshots."""
    for field in ("covariance", "snapshots"):
        if document.get(field) is not None:
            with within(field):
                shape = np.atleast_2d(read_array(document[field], 2)).shape
            if shape[0] < shape[1] < 8 * shape[0] or shape[0] == 1:
                if field == "snapshots":
                    cause = "and either side could be the elements: state the array in a JSON request"
                    raise InputError("snapshots", f"is {shape[0]} × {shape[1]}, {cause}")
                return int(shape[1])
            return int(min(shape))
    raise InputError("covariance", "give --covariance or --snapshots, or a JSON request")


def _apply_model(signal: dict[str, Any], flags: dict[str, Any]) -> None:
    """Flags change a signal's own model, and another --model replaces it."""
    changes = {name: flags[name] for name in _MODEL_FLAGS if name in flags}
    if "radius" in changes and keyword(changes["radius"]) != "auto":
        try:
            changes["radius"] = float(changes["radius"])
        except ValueError:
            raise InputError("--radius", "must be a number or auto") from None
    stated = signal.get("uncertainty")
    model = stated.get("model") if isinstance(stated, dict) else None
    if "model" in changes and keyword(changes["model"]) != keyword(str(model)):
        signal["uncertainty"] = None
    elif model is None and changes.keys() & {"variance", "family", "bounds"}:
        changes["model"] = "support" if "bounds" in changes else "ces"
    elif model is None and flags.keys() & {"mismatch", "measured"}:
        changes["model"] = "wasserstein"
    _update(signal, "uncertainty", changes)
    if "reliability" in flags:
        signal["reliability"] = flags["reliability"]
