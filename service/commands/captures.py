"""The capture that the flags describe."""

import numpy as np

from service.commands.overrides import Object
from steadybeam.errors import InputError
from steadybeam.files.captures import Capture
from steadybeam.files.layouts import Form

RAW_FLAGS = ("header_bytes", "big_endian", "block", "layout", "adc_bits", "swap_iq")


def form_of(flags: Object) -> Form:
    return Form(flags.get("csv_pairs"), **{name: flags[name] for name in Form._fields[1:] if name in flags})


def capture_of(flags: Object) -> Capture:
    return Capture(flags["snapshots"], form_of(flags), flags.get("samples"), ports_of(flags), flags.get("axes"))


def ports_of(flags: Object) -> list[int] | None:
    """For each channel, its element. A panel's own count runs down its columns."""
    if (text := flags.get("port_order")) is None:
        return None
    if text.strip().lower() == "rows":
        if "panel" not in flags:
            raise InputError("--port-order", "rows goes with --panel")
        rows, columns = flags["panel"]
        return list(np.arange(rows * columns).reshape(columns, rows).T.ravel().tolist())
    try:
        return [int(number) for number in text.split(",")]
    except ValueError:
        raise InputError("--port-order", "must be each channel's element, as in 2,0,3,1, or the word rows") from None
