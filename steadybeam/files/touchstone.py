"""The coupling between elements, from a network analyser's Touchstone file."""

import re
from pathlib import Path

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError

SUFFIX = re.compile(r"\.([syz]\d+p|ts)", re.IGNORECASE)


def read_coupling(path: Path, frequency_hz: float | None) -> Complex:
    """I − S at that frequency: each receiver matches the file's impedance, and an open element disturbs no other."""
    from skrf.io.touchstone import Touchstone

    hertz, matrices = Touchstone(str(path)).get_sparameter_arrays()
    _require_readable(re.sub(r"!.*", "", path.read_text(errors="replace").lower()), matrices.shape[-1])
    if frequency_hz is None and len(hertz) > 1:
        raise InputError("", f"covers {hertz[0]:g} to {hertz[-1]:g} Hz: give --frequency")
    wanted = frequency_hz or hertz[0]
    if not hertz[0] * (1 - 1e-6) <= wanted <= hertz[-1] * (1 + 1e-6):
        raise InputError("", f"covers {hertz[0]:g} to {hertz[-1]:g} Hz, and not the design's {wanted:g} Hz")
    scattering = np.apply_along_axis(lambda values: np.interp(wanted, hertz, values), 0, matrices)
    return np.asarray(np.eye(len(scattering)) - scattering)


def _require_readable(text: str, ports: int) -> None:
    """Refuse the forms that scikit-rf reads wrongly, and those whose ports are no elements."""
    if "[version]" not in text and re.search(r"(?m)^\s*#.*\s[yhg](\s|$)", text):
        raise InputError("", "holds Y, H or G parameters in version 1 of the format: export S parameters")
    if ports == 2 and re.search(r"\[matrix format\]\s*(upper|lower)", text) and "12_21" not in text:
        raise InputError("", "holds half of a matrix in the order 21_12: export the full matrix")
    if "[mixed-mode order]" in text:
        raise InputError("", "holds mixed-mode parameters: export single-ended ones, a port per element")
