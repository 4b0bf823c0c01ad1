"""A request document from a JSON file, flags and data files."""

from typing import IO, Any

import numpy as np

from service.commands.fields import given
from service.commands.overrides import aimed, apply_elevation, apply_model, has_rows, update
from steadybeam._types import Complex
from steadybeam.errors import InputError, within
from steadybeam.files.reading import load
from steadybeam.wire import documents
from steadybeam.wire.arrays import read_array

_HARDWARE_FLAGS = {"phase_bits": "phase_bits", "gain_step": "gain_step_db", "gain_range": "gain_range_db"}
_CALIBRATION_FLAGS = {"mismatch": "mismatch_samples", "measured": "measured_vectors", "validation": "validation"}


def read_document(file: IO[bytes] | None) -> dict[str, Any]:
    document = documents.parse(documents.as_utf8(file.read())) if file else {}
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
        document |= {"covariance": None, "snapshots": None, "snapshot_count": None}
    document |= {name: data(name, flags[name]) for name in ("covariance", "snapshots", "weights") if name in flags}
    unit, frequency = ("m", {"frequency_hz": flags["frequency"]}) if "frequency" in flags else ("wavelengths", {})
    if document.get("array") and flags.keys() & {"spacing", "positions"}:
        flag = "--spacing" if "spacing" in flags else "--positions"
        raise InputError(flag, "would replace the request's array, with its type and units: change it there")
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
    elif frequency and document.get("array"):
        update(document, "array", frequency)
    elif frequency:
        raise InputError("--frequency", "goes with --spacing or --positions")
    if flags.keys() & {"azimuth", "null"} and not document.get("array"):
        raise InputError(
            "--azimuth" if "azimuth" in flags else "--null", "needs the array: give --spacing or --positions"
        )

    signals: list[dict[str, Any]] = [{"azimuth_deg": azimuth} for azimuth in flags.get("azimuth", ())]
    for reference in flags.get("steering", ()):
        vectors = np.atleast_2d(data("steering", reference))
        signals += [
            {"steering_vector": row} for row in (vectors if vectors.shape[1] == _elements(document) else vectors.T)
        ]
    signals = document["signals"] = aimed(_objects(document, "signals"), signals, flags)
    pilots = [data("pilot", reference) for reference in flags.get("pilot", ())]
    signals += [{} for _ in pilots if not signals]
    if pilots and len(pilots) != len(signals):
        raise InputError("--pilot", f"was given {len(pilots)} times for {len(signals)} signals: give one for each")
    for signal, pilot in zip(signals, pilots, strict=False):
        signal["pilot"] = pilot
    # Mismatch may be shared between signals. A measured vector belongs to one direction.
    measured = "measured" in flags or any(has_rows(signal, "measured_vectors") for signal in signals)
    for flag, field in _CALIBRATION_FLAGS.items():
        blocks = [data(flag, reference) for reference in flags.get(flag, ())]
        if blocks and len(blocks) != len(signals) and (len(blocks) > 1 or measured):
            raise InputError(
                f"--{flag}", f"was given {len(blocks)} times for {len(signals)} signals: give one for each"
            )
        for signal, block in zip(signals, blocks * len(signals), strict=False):
            update(signal, "calibration", {field: block})
    for signal in signals:
        update(signal, "calibration", {"align": flags["align"]} if "align" in flags else {})
        apply_model(signal, flags)
    apply_elevation(signals, flags)
    nulls = [{"azimuth_deg": azimuth, "elevation_deg": flags.get("elevation")} for azimuth in flags.get("null", ())]
    document["nulls"] = [*_objects(document, "nulls"), *nulls]
    document["disabled_elements"] = [*_listed(document, "disabled_elements"), *flags.get("disable", ())]
    update(document, "hardware", {field: flags[flag] for flag, field in _HARDWARE_FLAGS.items() if flag in flags})
    update(document, "options", given(flags, "options"))
    return document | given(flags, "request")


def _objects(document: dict[str, Any], field: str) -> list[dict[str, Any]]:
    items = _listed(document, field)
    if not all(isinstance(item, dict) for item in items):
        raise InputError(field, "must be a list of JSON objects")
    return items


def _listed(document: dict[str, Any], field: str) -> list[Any]:
    value = document.get(field)
    return value if isinstance(value, list) else [] if value is None else [value]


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
