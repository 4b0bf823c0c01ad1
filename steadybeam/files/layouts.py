"""A file of raw I/Q in the layout that is stated, or that it announces."""

from pathlib import Path
from typing import NamedTuple

from steadybeam.errors import InputError
from steadybeam.files import gnuradio, heimdall, raw
from steadybeam.files.arrays import Stored
from steadybeam.files.vita49.reading import is_vita49, read_vita49
from steadybeam.numerics import checks

TYPES = {"float32": "cf32", "int16": "ci16", "int8": "ci8", "uint8": "cu8"}
SUFFIXES = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), "float32"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "int16"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "int8"),
    ".cu8": "uint8",
}
LAYOUTS = ("dca1000-2lane", "dca1000-4lane", "heimdall", "vita49")
# What each layout leaves to be stated, besides the channels and a header before it.
_OPEN = dict.fromkeys(LAYOUTS[:2], ("dtype", "block", "adc_bits", "swap_iq")) | {"vita49": ("dtype", "big_endian")}


class Form(NamedTuple):
    """How to read a file, as the flags of these names say. `pairs` is --csv-pairs."""

    pairs: str | None = None
    dtype: str | None = None
    channels: int | None = None
    header_bytes: int = 0
    big_endian: bool = False
    block: int | None = None
    layout: str | None = None
    adc_bits: int | None = None
    swap_iq: bool = False

    def raw_flags(self) -> list[str]:
        """Those that are given, and apply to raw I/Q alone."""
        return [name for name in ("dtype", *self._fields[3:]) if getattr(self, name)]

    def choose_coding(self, dtype: str) -> raw.Coding:
        # An 8-bit receiver's zero lies between two codes.
        order = "" if dtype.endswith("int8") else "_be" if self.big_endian else "_le"
        coding = raw.Coding.of(TYPES[checks.choice("dtype", dtype, TYPES)] + order, 0.5)
        if self.adc_bits is not None and dtype != "int16":
            raise InputError("", f"is raw I/Q of {dtype}, so --adc-bits does not apply: that is for int16")
        bits = None if self.adc_bits is None else checks.whole("adc_bits", self.adc_bits, 2, 16)
        return coding._replace(bits=bits, is_q_first=self.swap_iq)


def flag_of(name: str) -> str:
    return "--csv-pairs" if name == "pairs" else f"--{name.replace('_', '-')}"


def detect_layout(path: Path, start: int) -> str | None:
    """The layout that the file's first bytes show, if they show one."""
    with path.open("rb") as file:
        file.seek(start)
        head = file.read(1 << 20)
    if head.startswith(heimdall.SYNC):
        return "heimdall"
    return "gnuradio" if gnuradio.is_header(head) else "vita49" if is_vita49(head) else None


def read_raw(path: Path, form: Form) -> Stored:
    implied, start = SUFFIXES.get(path.suffix.lower()), checks.whole("header_bytes", form.header_bytes, 0, 1 << 62)
    if form.dtype and implied and form.dtype != implied:
        raise InputError("", f"is {implied} by its name, but --dtype says {form.dtype}")
    if form.layout not in (None, *LAYOUTS):
        raise InputError("layout", f"must be one of {', '.join(LAYOUTS)}")
    if start >= (size := path.stat().st_size) > 0:
        raise InputError("", f"has {size:,} bytes, so --header-bytes {start} leaves nothing")
    extent, dtype = raw.Extent(path, start, size - start), form.dtype or implied
    if layout := form.layout or detect_layout(path, start):
        stored = _read_layout(layout, extent, form)
        if form.channels not in (None, stored.shape[1]):
            raise InputError("", f"is in the layout {layout} with {stored.shape[1]} channels, not {form.channels}")
        return stored
    if dtype is None or form.channels is None:
        missing = "which type it has: give --dtype" if dtype is None else "how many channels it has: give --channels"
        raise InputError("", f"is raw I/Q, which does not say {missing}")
    if form.pairs == "none" or (form.big_endian and dtype.endswith("int8")):
        raise InputError(
            "", f"is raw I/Q of {dtype}, so {flag_of('pairs' if form.pairs else 'big_endian')} does not apply"
        )
    if form.block is None:
        return raw.read_interleaved([extent], form.choose_coding(dtype), form.channels, form.pairs == "halves")
    block = checks.whole("block", form.block, 1, 1 << 62)
    return raw.read_blocks(
        extent, form.choose_coding(dtype), form.channels, block, block if form.pairs == "halves" else 1
    )


def _read_layout(layout: str, extent: raw.Extent, form: Form) -> Stored:
    allowed = {*_OPEN.get(layout, ["dtype"]), "layout", "header_bytes"}
    for name in [name for name in form.raw_flags() if name not in allowed] + ["pairs"] * bool(form.pairs):
        raise InputError("", f"is in the layout {layout}, so {flag_of(name)} does not apply")
    if layout == "heimdall":
        return heimdall.read_heimdall(extent.path, extent.start)
    if layout == "gnuradio":
        return gnuradio.read_gnuradio(extent.path, extent.start)
    if layout == "vita49":
        coding = form._replace(big_endian=True).choose_coding(form.dtype) if form.dtype else None
        return read_vita49(extent.path, extent.start, coding, form.channels)
    if form.dtype not in (None, "int16"):
        raise InputError("", f"is in the layout {layout}, whose samples are int16 and not {form.dtype}")
    if layout == "dca1000-2lane":
        if form.block is None:
            raise InputError("", f"is in the layout {layout}, which needs the samples per chirp: give --block")
        return raw.read_blocks(
            extent, form.choose_coding("int16"), form.channels or 4, checks.whole("block", form.block, 2), 2
        )
    # All four lanes are always written, and those that are not in use hold zeros.
    return raw.read_interleaved([extent], form.choose_coding("int16"), 4, halves=True)[
        slice(None), slice(form.channels)
    ]
