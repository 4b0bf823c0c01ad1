"""A fit as named arrays, which is how it is sent and stored. This is format 1, and must stay readable."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from steadybeam.arrays.calibrated.basis import BROAD, FINE, TONAL, Basis, Drawing, Ripple
from steadybeam.arrays.calibrated.fit import ErrorLevels, Fit
from steadybeam.arrays.geometry import Array, build_manifold
from steadybeam.errors import InputError
from steadybeam.numerics import checks

FORMAT = 1
MOST_MEASUREMENTS, _MOST_TERMS = 10_000, 1024
# Each array's shape. A letter stands for one size throughout.
_SHAPES: dict[str, tuple[str | int, ...]] = {
    "order": ("M",), "mirror": (3,), "neighbours": ("M", "K"), "tones": ("T", 1), "broad": ("B", 3), "fine": ("F", 3),
    "band": (2,), "gains": ("M",), "delays_s": ("M",), "weights": ("M", "D"), "points": ("N", 4), "variances": ("D",),
    "levels": (5,), "residuals": ("R", "M"), "view": (2, 2),
}  # fmt: skip
_COMPLEX = ("gains", "weights", "residuals")


def pack_fit(fit: Fit) -> dict[str, ArrayLike]:
    basis, own = fit.basis, {name: getattr(fit, name) for name in _SHAPES if hasattr(fit, name)}
    ripples = {name: getattr(basis, name).centres for name in ("tones", "broad", "fine")}
    others = {
        "order": fit.drawing.order,
        "mirror": fit.drawing.mirror,
        "neighbours": basis.neighbours,
        "band": basis.band,
    }
    return {name: np.asarray(value) for name, value in (own | ripples | others).items()}


def unpack_fit(drawn: Array, packed: Mapping[str, ArrayLike]) -> Fit:
    """Raises `InputError` for one that `pack_fit` cannot have made."""
    parts, sizes = _check_shapes(packed, build_manifold(drawn).channels)
    checks.at_most("points", sizes["N"], MOST_MEASUREMENTS, "measurements")
    checks.at_most("weights", sizes["D"], _MOST_TERMS, "terms")
    powers, rest = divmod(sizes["D"] - 1 - sizes["T"], 3 + sizes["B"] + sizes["F"] + sizes["K"])
    sound = {
        "weights": powers > 0 and not rest,
        "order": sorted(parts["order"]) == list(range(sizes["M"])),
        "neighbours": np.isin(parts["neighbours"], range(sizes["M"])).all(),
        "mirror": np.isin(parts["mirror"], (-1, 1)).all(),
        "variances": 1e-12 <= parts["variances"].min() <= parts["variances"].max() <= 1e3,
        "levels": parts["levels"].min() >= 0 and parts["levels"][0] >= 1e-12,
        "band": 0 <= parts["band"][0] <= parts["band"][1],
        "view": np.abs(parts["view"]).max() <= 360 and np.diff(parts["view"]).min() >= 0,
    }
    for name in (name for name, holds in sound.items() if not holds):
        raise InputError(name, "is not what a calibration gives: was it edited?")
    ripples = Ripple(parts["tones"], TONAL), Ripple(parts["broad"], BROAD), Ripple(parts["fine"], FINE)
    return Fit(
        Drawing(drawn, parts["order"].astype(int), parts["mirror"]),
        Basis(parts["neighbours"].astype(int), *ripples, tuple(parts["band"].tolist()), powers),
        levels=ErrorLevels(*parts["levels"].tolist()),
        **{name: parts[name] for name in ("gains", "delays_s", "weights", "points", "variances", "residuals", "view")},
    )


def _check_shapes(packed: Mapping[str, ArrayLike], channels: int) -> tuple[dict[str, Any], dict[str, int]]:
    if not isinstance(packed, Mapping) or packed.keys() != _SHAPES.keys():
        raise InputError("", f"must have exactly the fields {', '.join(_SHAPES)}, as a calibration gives them")
    parts, sizes = dict[str, Any](), {"M": channels}
    for name, axes in _SHAPES.items():
        part = parts[name] = (checks.complex_array if name in _COMPLEX else checks.real_array)(name, packed[name])
        pairs = zip(axes, part.shape, strict=False)
        if part.ndim != len(axes) or any(n != (sizes.setdefault(a, n) if isinstance(a, str) else a) for a, n in pairs):
            raise InputError(name, f"has shape {checks.shape_of(part)}, which does not fit the rest of the array")
    return parts, sizes
