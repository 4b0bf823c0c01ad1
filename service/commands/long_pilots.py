"""A pilot in a long capture, which is searched a block at a time and never held whole."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from steadybeam._types import Complex
from steadybeam.data.sampling import sample_covariance
from steadybeam.errors import InputError
from steadybeam.estimation.pilots.fit import locate_pilot
from steadybeam.estimation.pilots.intake import check_pilot
from steadybeam.files.captures import BLOCK, Capture
from steadybeam.request import Request, Signal

# Rows that are kept on either side of a pilot, in which its waveform and its paths are seen.
_AROUND = 4096


def around_pilots(capture: Capture, signals: Sequence[Signal], disabled: Sequence[Any]) -> tuple[int, Complex]:
    """The rows about the first place that holds the pilots, and their start. Failing that, the first rows."""
    length, elements = capture.stored.shape
    longest = max(getattr(signal.pilot, "size", 0) for signal in signals)
    step, spans = max(BLOCK // elements, 2 * longest), dict[int, tuple[int, int]]()
    for start in range(0, max(length - longest, 1), step):
        rows = capture.rows(start, min(start + step + longest, length), disabled)
        with suppress(InputError):  # the design says what is wrong
            data = sample_covariance(Request(snapshots=rows, disabled_elements=disabled), elements)
            for number, signal in enumerate(signals):
                pilot = check_pilot(np.asarray(signal.pilot), signal.pilot_known, data)
                if number not in spans and (found := locate_pilot(data, pilot.samples, pilot.known)):
                    spans[number] = start + int(found.rows[0]), start + int(found.rows[-1])
        if len(spans) == len(signals) or (spans and start > min(spans.values())[1] + step):
            break
    first, last = min(spans.values(), default=(0, 0))[0], max((span[1] for span in spans.values()), default=0)
    first = max(first - _AROUND, 0)
    return first, capture.rows(first, min(max(last, first + longest) + _AROUND, length), disabled)
