"""How flags change a request's signals. What a flag does not speak of is kept, or the flag is refused."""

from typing import Any

from schemas.uncertainty import MODELS
from service.commands.fields import given, implied_model
from steadybeam.errors import InputError
from steadybeam.numerics.checks import keyword

_Object = dict[str, Any]
_MOMENTS = {"mean", "variance", "covariance"}


def update(parent: _Object, field: str, changes: _Object) -> None:
    if changes:
        parent[field] = _part(parent, field) | changes


def has_rows(signal: _Object, field: str) -> bool:
    return _part(signal, "calibration").get(field) is not None


def aimed(stated: list[_Object], directions: list[_Object], flags: _Object) -> list[_Object]:
    """The request's signals, turned to the flags' directions. They keep their models, targets and gains."""
    if not stated or not directions:
        return stated or directions
    flag = "--azimuth" if "azimuth" in flags else "--steering"
    if any(signal.get("calibration") for signal in stated) and not flags.keys() & {"mismatch", "measured"}:
        raise InputError(flag, "leaves the direction of the request's calibration: give --mismatch or --measured too")
    if any(has_rows(signal, "validation") for signal in stated) and "validation" not in flags:
        raise InputError(flag, "leaves the direction of the request's validation rows: give --validation too")
    kept = []
    for signal in stated:
        align = _part(signal, "calibration").get("align") if "measured" in flags else None
        calibration = {"align": align} if align else None
        kept.append(signal | {"name": None, "azimuth_deg": None, "steering_vector": None, "calibration": calibration})
    if all(signal == kept[0] for signal in kept):
        kept = kept[:1] * len(directions)
    elif len(kept) != len(directions) or flags.keys() >= {"azimuth", "steering"}:
        cure = "give one direction for each, all by --azimuth or all by --steering"
        raise InputError(flag, f"the request's {len(kept)} signals differ, so {cure}")
    return [
        signal | direction | ({} if "azimuth_deg" in direction else {"elevation_deg": None})
        for signal, direction in zip(kept, directions, strict=True)
    ]


def apply_elevation(signals: list[_Object], flags: _Object) -> None:
    pointed = [signal for signal in signals if signal.get("azimuth_deg") is not None]
    if "elevation" in flags:
        if not pointed and "null" not in flags:
            raise InputError("--elevation", "goes with a signal's azimuth or with --null")
        for signal in pointed:
            signal["elevation_deg"] = flags["elevation"]
    elif "null" in flags and any(signal.get("elevation_deg") for signal in pointed):
        raise InputError("--null", "needs --elevation, because the request's signals are not at elevation 0")


def apply_model(signal: _Object, flags: _Object) -> None:
    """Flags change a signal's own model. Another --model keeps the tolerances, and the moments that it can use."""
    changes, tolerances = given(flags, "uncertainty"), given(flags, "tolerances")
    stated = _part(signal, "uncertainty")
    model = stated.get("model")
    if "model" in changes and (name := keyword(changes["model"])) != keyword(str(model)):
        usable = _MOMENTS & MODELS[name].model_fields.keys() if name in MODELS else set()
        signal["uncertainty"] = {field: value for field, value in stated.items() if field in usable}
        signal["tolerances"] = signal.get("tolerances") or stated.get("tolerances")
    elif model is None and flags.keys() & {"mismatch", "measured"} and not changes:
        changes["model"] = "wasserstein"
    elif model is None and (changes or tolerances):
        changes["model"] = implied_model(set(changes) or {"tolerances"})
    update(signal, "uncertainty", changes | ({"covariance": None} if "variance" in changes else {}))
    inner = _part(signal, "uncertainty")
    update(inner if inner.get("tolerances") else signal, "tolerances", tolerances)
    signal |= given(flags, "signal")


def _part(parent: _Object, field: str) -> _Object:
    value = parent.get(field)
    return value if isinstance(value, dict) else {}
