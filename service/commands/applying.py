"""`steadybeam apply`: a capture through a saved design, a block at a time."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from service.commands.captures import capture_of
from service.commands.display import warn
from steadybeam._types import Complex, Real
from steadybeam.errors import InputError, within
from steadybeam.files import reading
from steadybeam.files.signals import save_signal
from steadybeam.files.writing import check_destination
from steadybeam.modes.wideband.filtering import check_taps, filter_blocks


def apply_design(flags: dict[str, Any], output: Path | None) -> None:
    if output is None or "snapshots" not in flags:
        raise InputError("--output" if output is None else "--snapshots", "is required")
    with within("--snapshots"):
        capture = capture_of(flags)
    warn(capture.stored.notices)
    if output.suffix.lower() == ".sigmf-meta":
        inputs = [reading.split(reference)[0] for reference in flags["snapshots"]]
        check_destination(output.with_suffix(".sigmf-data"), [".sigmf-data"], inputs)
    taps, about = _design(flags["design"])
    rates = {
        rate for rate in (capture.stored.sample_rate_hz, flags.get("sample_rate"), about.get("sample_rate_hz")) if rate
    }
    if len(rates) > 1:
        raise InputError(
            "--sample-rate", f"the capture, the design and the flag must agree, but have {sorted(rates)} Hz"
        )
    length, elements = capture.stored.shape
    kind = f"{len(taps):,} taps" if len(taps) > 1 else "one weight per channel"
    click.echo(f"read {length:,} snapshots of {elements} channels; {kind}", err=True)
    if len(taps) > 1 and np.isrealobj(taps) != capture.is_real:
        raise InputError(
            "--snapshots", f"must be {'complex' if capture.is_real else 'real'}, as the design's record was"
        )
    is_real, unused = capture.is_real and np.isrealobj(taps), np.flatnonzero(~taps.any(axis=0)).tolist()
    with tqdm(total=length, unit=" samples", unit_scale=True, disable=None, leave=False) as bar:

        def blocks() -> Iterator[Complex | Real]:
            for block in capture.blocks(unused):
                bar.update(len(block))
                yield block.real if is_real else block

        save_signal(
            output,
            filter_blocks(taps, blocks()),
            length,
            is_real,
            rates.pop() if rates else None,
            capture.stored.frequency_hz,
        )
    late = f", {about['delay_samples']:.0f} samples late" if "delay_samples" in about else ""
    click.echo(f"wrote {output}{late}")


def _design(reference: str) -> tuple[Complex | Real, dict[str, float]]:
    """The taps, and the numbers that were saved beside them."""
    path, name, _ = reading.split(reference)
    about = {}
    for field in ("sample_rate_hz", "delay_samples"):
        with suppress(InputError):
            about[field] = float(reading.load(f"{path}:{field}", field).real.item())
    if about or name.partition("[")[0] == "taps":
        return check_taps(reading.load(reference if name else f"{path}:taps", "taps")), about
    weights = reading.load(reference, "weights")
    if weights.size != max(weights.shape):
        raise InputError(
            "", f"{path} holds weights per band and no taps: design from a time record, and save .json, .npz or .mat"
        )
    return weights.conj().reshape(1, -1), about
