"""Whatever bytes our own parsers are given, they return numbers or raise `InputError`."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import steadybeam as sb
from steadybeam.files import load
from steadybeam.wire import frames
from steadybeam.wire.arrays import read_array

CELLS = st.sampled_from(["1", "-2.5e3", "1+2i", "(3-4j)", "nan", "", "re", "im", "I", "Q", "x (mm)", '"', "1,5", "é"])
TABLES = st.builds(
    lambda rows, mark: "\n".join(mark.join(row) for row in rows).encode(),
    st.lists(st.lists(CELLS, max_size=5), max_size=6),
    st.sampled_from(",;\t "),
)
KEYS = st.sampled_from(["re", "im", "real", "imag", "dtype", "shape", "base64"])
LEAVES = st.none() | st.booleans() | st.floats() | st.integers(-(2**63), 2**64 - 1) | CELLS | st.just("AAAAAAAAAAA=")
VALUES = st.recursive(
    LEAVES | st.sampled_from(["int16", "complex64"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=12,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@given(TABLES | st.binary(max_size=60), st.sampled_from(["snapshots", "positions", "channel_gains"]))
def test_tables(folder, data, role):
    (path := folder / "a.csv").write_bytes(data)
    with suppress(sb.InputError):
        assert load(path, role).dtype.kind in "fc"


@given(st.binary(max_size=200), st.sampled_from(["float32", "int16", "int8", "uint8"]), st.integers(1, 5))
def test_raw_samples(folder, data, dtype, channels):
    (path := folder / "a.bin").write_bytes(data)
    with suppress(sb.InputError):
        assert load(path, dtype=dtype, channels=channels).size * 2 * np.dtype(dtype).itemsize == len(data)


@given(VALUES, st.integers(1, 3))
def test_json_arrays(value, rank):
    with suppress(sb.InputError):
        assert read_array(value, rank).dtype.kind in "ifc"


@given(st.binary(min_size=40, max_size=40) | st.binary(max_size=72), st.sampled_from(["covariance", "snapshots"]))
def test_stream_frames(message, kind):
    tracker = sb.Tracker([sb.Signal([1, 1])], frames=kind)
    with suppress(sb.InputError):
        assert np.isfinite(tracker.update(frames.values_of(message, "complex64", 2, kind)).weights).all()
