"""Which of an array's channels take part in a design."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Indices
from steadybeam.errors import InputError
from steadybeam.numerics import checks


class Channels(NamedTuple):
    """Of the `total`, the `live` ones are neither disabled nor dead. The stages' vectors cover only those."""

    total: int
    live: Indices | slice = slice(None)

    @property
    def numbers(self) -> Indices:
        """Of the live channels, as the caller counts."""
        return np.arange(self.total)[self.live]

    @property
    def live_count(self) -> int:
        return self.total if isinstance(self.live, slice) else len(self.live)

    @property
    def unused(self) -> set[int]:
        return set() if isinstance(self.live, slice) else set(range(self.total)) - set(self.live.tolist())

    def expand(self, values: Complex) -> Complex:
        """(..., total) from values on the live channels, with zeros on the rest."""
        full = np.zeros((*values.shape[:-1], self.total), np.complex128)
        full[..., self.live] = values
        return full


def enable_channels(count: int, disabled: Sequence[object]) -> Channels:
    """All but the `disabled_elements` of a request."""
    if not disabled:
        return Channels(count)
    enabled = np.ones(count, bool)
    for position, index in enumerate(disabled):
        enabled[checks.whole(f"disabled_elements[{position}]", index, 0, count - 1)] = False
    if not enabled.any():
        raise InputError("disabled_elements", "leaves no element")
    return Channels(count, np.flatnonzero(enabled))
