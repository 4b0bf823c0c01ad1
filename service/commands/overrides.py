"""How flags change a request's signals. What a flag does not speak of is kept, or the flag is refused."""

from collections.abc import Iterator, Sequence
from typing import Any

from schemas.uncertainty import MODELS
from service.commands.fields import collect_values, fields, implied_model
from service.commands.grouped import PER_SIGNAL
from steadybeam.errors import InputError
from steadybeam.numerics.checks import keyword

Object = dict[str, Any]
_MOMENTS = {"mean", "variance", "covariance"}


def update(parent: Object, field: str, changes: Object) -> None:
    if changes:
        parent[field] = part(parent, field) | changes


def has_rows(signal: Object, field: str) -> bool:
    return part(signal, "calibration").get(field) is not None


def aim_signals(stated: list[Object], directions: list[Object], flags: Object) -> list[Object]:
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
        align = part(signal, "calibration").get("align") if "measured" in flags else None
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


def objects(document: Object, field: str) -> list[Object]:
    value = document.get(field)
    items = value if isinstance(value, list) else [] if value is None else [value]
    if not all(isinstance(item, dict) for item in items):
        raise InputError(field, "must be a list of JSON objects")
    return items


def one_each(
    name: str, values: Sequence[Any], count: int, shared: bool = True, things: str = "signals"
) -> Sequence[Any]:
    """A flag's values, given once for each of `count` things or, if it may be `shared`, once for all."""
    if len(values) == count or (shared and len(values) == 1 and count):
        return values if len(values) == count else [values[0]] * count
    cure = "give it once, or once for each" if shared else "give one for each"
    raise InputError(f"--{name.replace('_', '-')}", f"was given {len(values)} times for {count} {things}: {cure}")


def per_signal(flags: Object, count: int) -> list[Object]:
    """The flags as each signal has them."""
    keys = [field.key for field in fields() if field.place in PER_SIGNAL and field.key in flags]
    spread = {key: one_each(key, flags[key], count) for key in keys}
    return [flags | {key: values[index] for key, values in spread.items()} for index in range(count)]


def apply_elevation(signals: list[Object], flags: Object, from_request: bool) -> Iterator[str]:
    """One --elevation serves every direction that has none of its own. Yields what it changes in a request."""
    pointed = [signal for signal in signals if signal.get("azimuth_deg") is not None]
    own = [place[1:] for place in flags.get("azimuth", ())] or [()] * len(pointed)
    bare = [signal for signal, elevation in zip(pointed, own, strict=True) if not elevation]
    bare_nulls = [place[0] for place in flags.get("null", ()) if not place[1:]]
    for signal, elevation in zip(pointed, own, strict=True):
        signal |= {"elevation_deg": elevation[0]} if elevation else {}
    values = flags.get("elevation", ())
    if values and not (bare or bare_nulls or "sidelobes" in flags):
        raise InputError("--elevation", "goes with a signal's azimuth or a --null that has no elevation of its own")
    if values and (bare or values[1:]):
        for signal, value in zip(bare, one_each("elevation", values, len(bare)), strict=True):
            if from_request and value != (signal.get("elevation_deg") or 0):
                yield f"--elevation moves a request's signal from {signal.get('elevation_deg') or 0}° to {value:g}°"
            signal["elevation_deg"] = value
    if from_request and "azimuth" in flags:
        yield "--azimuth turns the request's signals"
    if len(set(values)) > 1 or (not values and any(signal.get("elevation_deg") for signal in pointed)):
        for azimuth in bare_nulls:
            raise InputError(
                "--null", f"needs its elevation, since the signals are not at 0: write --null {azimuth:g},0"
            )
        if len(set(values)) > 1 and any(len(sector) == 3 for sector in flags.get("sidelobes", ())):
            raise InputError("--sidelobes", "needs its elevations, since --elevation has several values")


def apply_model(signal: Object, flags: Object) -> None:
    """Flags change a signal's own model. Another --model keeps the tolerances, and the moments that it can use."""
    changes, tolerances = collect_values(flags, "uncertainty"), collect_values(flags, "tolerances")
    stated = part(signal, "uncertainty")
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
    inner = part(signal, "uncertainty")
    update(inner if inner.get("tolerances") else signal, "tolerances", tolerances)
    signal |= collect_values(flags, "signal")


def part(parent: Object, field: str) -> Object:
    value = parent.get(field)
    return value if isinstance(value, dict) else {}
