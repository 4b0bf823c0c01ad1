"""A capture from one file or from one per channel, as snapshots or, if it is long, as their covariance."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from steadybeam._types import Complex
from steadybeam.data.snapshots import Sums
from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored, parse_index, stack_channels
from steadybeam.files.cubes import read_cube
from steadybeam.files.layouts import Form
from steadybeam.files.reading import blame_file, open_array, split
from steadybeam.numerics import checks, gaps

# Samples of all channels that are read at once: 16 MB.
BLOCK = 1 << 20


class Capture:
    """`samples` is a range of snapshots such as `1000:5000`. With `axes`, a cube's other two axes are the snapshots."""

    def __init__(
        self,
        references: Sequence[str],
        form: Form = Form(),  # noqa: B008
        samples: str | None = None,
        ports: Sequence[int] | None = None,
        axes: str | None = None,
    ) -> None:
        channels = form.channels
        each = form._replace(channels=1) if len(references) > 1 and channels in (None, len(references)) else form
        self._path: Path = split(references[0])[0]
        if axes is None:
            stored = stack_channels([open_array(reference, "snapshots", each) for reference in references])
        else:
            cube = read_cube(references, form, axes)
            stored, channels = Stored.of(cube.read().transpose(2, 0, 1).reshape(-1, cube.shape[1])), cube.shape[1]
        with blame_file(self._path):
            stored = Stored.of(stored.read().reshape(1, -1)) if len(stored.shape) < 2 else stored
            if len(references) == 1 and channels not in (None, *stored.shape):
                raise InputError("", f"has shape {stored.shape}, but --channels says {channels}")
            if stored.shape[1] == 1 and stored.sample_rate_hz:
                raise InputError("", "has one channel; an array capture needs several, in one file or in one each")
            by_count = stored.shape[0] == channels and stored.sample_rate_hz is None
            self.turned = stored.shape[1] != channels and (
                by_count or (stored.shape[0] > 1 and stored.lies_on_its_side)
            )
            stored = stored.transpose() if self.turned else stored
            if samples is not None and (":" not in samples or "," in samples):
                raise InputError("", "--samples takes a range, such as 1000:5000")
            if samples:
                index = parse_index(samples)
                span = index[0]
                assert isinstance(span, slice)
                if max(abs(span.start or 0), abs(span.stop or 0)) > stored.shape[0]:
                    cause = f"has {stored.shape[0]:,} snapshots, so --samples {samples} reaches past its end"
                    raise InputError("", cause)
                stored = stored[index]
            self.stored = stored if ports is None else stored.in_order(ports)
            self.stored.require_one_tuning()

    @property
    def is_long(self) -> bool:
        return self.stored.shape[0] * self.stored.shape[1] > BLOCK

    def read(self) -> Complex:
        with blame_file(self._path):
            return self.stored.read()

    @property
    def is_real(self) -> bool:
        return self.stored.is_real

    def rows(self, start: int, stop: int, disabled: Sequence[Any] = ()) -> Complex:
        with blame_file(self._path):
            block = gaps.close_gaps("snapshots", self.stored[(slice(start, stop),)].read(), disabled)
            return checks.complex_array(f"from snapshot {start} on", block)

    def blocks(self, disabled: Sequence[Any] = ()) -> Iterator[Complex]:
        rows = max(BLOCK // self.stored.shape[1], 1)
        for start in range(0, self.stored.shape[0], rows):
            yield self.rows(start, start + rows, disabled)

    def sum_snapshots(self, disabled: Sequence[Any] = (), progress: Callable[[int], object] = int) -> Sums:
        checks.at_most("", self.stored.shape[1], 1 << 13, "channels")
        sums = Sums(self.stored.shape[1])
        for block in self.blocks(disabled):
            sums.add(np.ascontiguousarray(block))
            progress(len(block))
        return sums
