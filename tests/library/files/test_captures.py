"""Captures as radios, sound cards, MATLAB and spreadsheets write them."""

import json
import shutil
import subprocess
import tarfile

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.scenes import gaussian
from steadybeam.files import captures, load
from steadybeam.files.layouts import Form
from tests.library.files.test_files import save_v73

X = np.rint(30 * gaussian(np.random.default_rng(0), 40, 4).view(float)).view(complex) / 128


def record(stem, data, parts=({},), header=b"", **about):
    """SigMF by hand, with `header` before each capture."""
    starts = [part.get("core:sample_start", 0) for part in parts]
    blocks = np.split(data.astype("<c8"), starts[1:])
    stem.with_suffix(".sigmf-data").write_bytes(b"".join(header + block.tobytes() for block in blocks))
    about = {"core:datatype": "cf32_le", "core:num_channels": data.shape[1], "core:version": "1.2.0"} | about
    parts = [{"core:sample_start": 0, "core:header_bytes": len(header)} | part for part in parts]
    stem.with_suffix(".sigmf-meta").write_text(json.dumps({"global": about, "captures": parts, "annotations": []}))
    return stem.with_suffix(".sigmf-meta")


def table(path, header, rows, delimiter=","):
    path.write_text("\n".join(delimiter.join(map(str, row)) for row in [header, *rows] if len(row)))


def names(data, *parts):
    return [f"{part}{channel}" for channel in range(data.shape[1]) for part in parts]


def save_hdf5(path, data):
    with h5py.File(path, "w") as file:
        file["run/iq"] = data


def save_long(path, data):
    rows = [(m, k, value.real, value.imag) for (k, m), value in np.ndenumerate(data)]
    table(path, ["channel", "sample", "I", "Q"], sorted(rows))


def save_polar(path, data):
    polar = np.stack([20 * np.log10(np.abs(data) + 1e-20), np.degrees(np.angle(data))], axis=-1)
    table(path, names(data, "gain_db", "phase_deg"), polar.reshape(len(data), -1))


FORMS = {
    "a.cf32": lambda path, x: x.astype("<c8").tofile(path),
    "a.cs16": lambda path, x: (x.view(float) * 2**15).astype("<i2").tofile(path),
    "a.cs8": lambda path, x: (x.view(float) * 2**7).astype("i1").tofile(path),
    "a.wav": lambda path, x: soundfile.write(path, x.view(float), 48_000, "PCM_24"),
    "a.h5": save_hdf5,
    "a.npy": np.save,
    "struct.mat": lambda path, x: scipy.io.savemat(path, {"note": "text", "run": {"label": "a", "iq": x}}),
    "v73.mat": lambda path, x: save_v73(path, x=x),
    "a.sigmf-meta": record,
    "pairs.csv": lambda path, x: table(path, names(x, "re", "im"), x.view(float)),
    "european.csv": lambda path, x: table(
        path, names(x, "I", "Q"), [[f"{v:.8f}".replace(".", ",") for v in row] for row in x.view(float)], ";"
    ),
    "long.csv": save_long,
    "polar.csv": save_polar,
}


@pytest.mark.parametrize("name", FORMS)
@settings(max_examples=20)
@given(rows=st.integers(1, 12), channels=st.integers(2, 6), seed=st.integers(0, 999))
def test_a_matrix_comes_back_from_every_form(tmp_path_factory, name, rows, channels, seed):
    data = np.random.default_rng(seed).integers(-128, 128, (rows, 2 * channels)).astype(float).view(complex) / 128
    FORMS[name](path := tmp_path_factory.getbasetemp() / name, data)
    assert load(path, pairs="interleaved", channels=channels) == pytest.approx(data, abs=1e-7)


def test_an_unsigned_receivers_zero_lies_between_two_codes(tmp_path):
    np.array([127, 128, 0, 255], "u1").tofile(tmp_path / "a.bin")
    assert (load(tmp_path / "a.bin", dtype="uint8", channels=2) * 128 == [[-0.5 + 0.5j, -127.5 + 127.5j]]).all()


@pytest.mark.parametrize("datatype", ["ci16_le", "ci16_be", "cu8", "cf64_le", "ri16_le"])
def test_sigmf_agrees_with_its_own_library(tmp_path, datatype):
    data = np.random.default_rng(0).bytes(960) if "f" not in datatype else X.tobytes()
    path = record(tmp_path / "a", X[:, :2], **{"core:datatype": datatype})
    path.with_suffix(".sigmf-data").write_bytes(data)
    assert load(path) == pytest.approx(sigmf.fromfile(str(path)).read_samples(), abs=1e-6)


def test_each_captures_header_is_skipped(tmp_path):
    assert (load(record(tmp_path / "a", X, [{}, {"core:sample_start": 15}], b"\x7f" * 32)) == X).all()


def test_recordings_are_never_mixed_unasked(tmp_path):
    with tarfile.open(tmp_path / "both.sigmf", "w") as archive:
        for name, data in (("first", X), ("second", 2 * X)):
            for suffix in (".sigmf-meta", ".sigmf-data"):
                archive.add(record(tmp_path / name, data).with_suffix(suffix), f"{name}/{name}{suffix}")
    with pytest.raises(sb.InputError, match="first, second: say which"):
        load(tmp_path / "both.sigmf")
    assert (load(f"{tmp_path}/both.sigmf:second") == 2 * X).all()

    retuned = record(tmp_path / "a", X, [{"core:frequency": 1e9}, {"core:sample_start": 15, "core:frequency": 2e9}])
    with pytest.raises(sb.InputError, match=r"retuned.*15:40 at 2000000000"):
        load(retuned)
    assert (load(f"{retuned}[15:]") == X[15:]).all()

    for name, rate in (("x", 1e6), ("y", 2e6)):
        record(tmp_path / name, X[:, :1], **{"core:sample_rate": rate})
    (tmp_path / "a.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": [["x", ""], ["y", ""]]}}))
    with pytest.raises(sb.InputError, match="differ in sample rate"):
        load(tmp_path / "a.sigmf-collection")


def test_a_matlab_stack_is_sliced_as_advised(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"cube": np.stack([X.T, 2 * X.T], axis=-1)})
    with pytest.raises(sb.InputError, match=r"a\.mat:\[:,:,0\]"):
        load(tmp_path / "a.mat")
    assert (load(f"{tmp_path}/a.mat:[:,:,0]") == X.T).all()
    assert (load(f"{tmp_path}/a.mat:cube[1:3, ::2, -1]") == 2 * X.T[1:3, ::2]).all()


def test_a_matlab_object_is_no_array(tmp_path):
    save_v73(tmp_path / "a.mat", x=X)
    with h5py.File(tmp_path / "a.mat", "a") as file:
        file["when"] = np.arange(6, dtype="u4")[None]
        file["when"].attrs["MATLAB_class"] = np.bytes_("datetime")
    assert (load(tmp_path / "a.mat") == X).all()
    with pytest.raises(sb.InputError, match="no numeric array 'when'"):
        load(f"{tmp_path}/a.mat:when")


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="no Octave")
@pytest.mark.parametrize("form", ["-text", "-v7"])
def test_what_octave_saves(tmp_path, form):
    scipy.io.savemat(tmp_path / "in.mat", {"x": X})
    script = (
        f"load in.mat; s.note = 'a'; s.iq = x; s.c = {{1, 'b'}}; cube = cat(3, x, 2 * x); save {form} a.mat s cube x"
    )
    subprocess.run(["octave-cli", "--norc", "--eval", script], cwd=tmp_path, check=True, capture_output=True)
    for name, factor in (("x", 1), ("s.iq", 1), ("cube[:,:,1]", 2)):
        assert (load(f"{tmp_path}/a.mat:{name}") == factor * X).all()


def test_a_capture_is_summed_in_blocks_from_a_file_per_channel(tmp_path, monkeypatch):
    monkeypatch.setattr(captures, "BLOCK", 28)
    for channel in range(4):
        X[:, channel].astype("<c8").tofile(tmp_path / f"{channel}.cf32")
    capture = captures.Capture([f"{tmp_path}/{channel}.cf32" for channel in range(4)], samples="3:-2")
    assert capture.is_long
    assert capture.sum_snapshots().covariance(False) == pytest.approx(X[3:-2].T @ X[3:-2].conj() / 35)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"samples": "10:500"}, "reaches past its end"), ({"form": Form(dtype="int16")}, "states its own type")],
)
def test_a_flag_that_cannot_be_followed_is_refused(tmp_path, options, words):
    np.save(tmp_path / "a.npy", X)
    with pytest.raises(sb.InputError, match=words):
        captures.Capture([f"{tmp_path}/a.npy"], **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x (mm),y (mm),z (mm)\n0,10,0\n5,20,0\n0,40,1", [[0, 0.01, 0], [0.005, 0.02, 0], [0, 0.04, 0.001]]),
        ("y,x\n1,0\n2.5,0.5\n4,0", [[0, 1, 0], [0.5, 2.5, 0], [0, 4, 0]]),
        ("name,x,y,z\nA,0,1,0\nB,0.5,2,0\nC,0,4,1", [[0, 1, 0], [0.5, 2, 0], [0, 4, 1]]),
        ("mic,x,y\n1,0,1\n2,0.5,2\n3,0,4", [[0, 1, 0], [0.5, 2, 0], [0, 4, 0]]),
        ("mic,x,y\n2,0,1\n1,0.5,2\n3,0,4", "out of order"),
        ("index,x,y\n0,0,1\n1,0.5,2\n2,0,4", [[0, 1, 0], [0.5, 2, 0], [0, 4, 0]]),
        ('"name","x","y"\n"A","0","1"\n"B","0.5","2"', [[0, 1, 0], [0.5, 2, 0]]),
        ("x,y\ncm,cm\n0,1\n50,2", [[0, 0.01, 0], [0.5, 0.02, 0]]),
        ("name,x,y\nA,0,1\nB,0.5,2\nTotal,0.5,3", "line 4 is a 'Total'"),
        ("x (cm),y (cm),notes\n0,1\n50,2,by the door", [[0, 0.01, 0], [0.5, 0.02, 0]]),
        ("y,x\n0,1,0\n0.5,2,0", "names 2 columns, but its rows have 3"),
        ("name,x,y\nant2,0,1\nant0,0.5,2\nant1,1,2", "out of order"),
        ("0,0,1\n1,0.5,2\n2,0,4", "may be an index or x"),
        ("radius,azimuth_deg,elevation_deg\n1,0,0\n1,90,0\n1,180,0", "must name x, y and z"),
        ("Positions in mm\nx,y\n0,10\n500,20", [[0, 0.01, 0], [0.5, 0.02, 0]]),
        ("Array (M = 2) in cm from the mast\nx,y\n0,1\n50,2", [[0, 0.01, 0], [0.5, 0.02, 0]]),
        ("Positions in mm (cm)\nx,y\n0,10\n500,20", "names several units"),
        ("x (furlong),y (furlong)\n0,1\n1,0", "unit .* is not known"),
    ],
)
def test_positions_are_read_by_their_header_or_refused(tmp_path, text, expected):
    (tmp_path / "a.csv").write_text(text)
    if isinstance(expected, str):
        with pytest.raises(sb.InputError, match=expected):
            load(tmp_path / "a.csv", "positions")
    else:
        assert load(tmp_path / "a.csv", "positions") == pytest.approx(np.array(expected))


def test_a_header_wins_over_the_stated_pairs(tmp_path):
    table(tmp_path / "a.csv", names(X, "re") + names(X, "im"), np.hstack([X.real, X.imag]))
    assert (load(tmp_path / "a.csv", pairs="interleaved") == X).all()


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Gain (dBi)", [0.1, 10]),
        ("gaindB", [0.1, 10]),
        ("loss_db", [10, 0.1]),
        ("gain_linear", [-20, 20]),
        ("phaseDeg", "suggests magnitude and phase"),
        ("delay_ns", "does not say what the numbers are"),
    ],
)
def test_gains_are_read_by_their_unit_or_refused(tmp_path, header, expected):
    (tmp_path / "a.csv").write_text(f"channel,{header}\nRX0,-20\nRX1,20")
    if isinstance(expected, str):
        with pytest.raises(sb.InputError, match=expected):
            load(tmp_path / "a.csv", "channel_gains")
    else:
        assert load(tmp_path / "a.csv", "channel_gains").ravel() == pytest.approx(expected)


def test_i_and_q_and_channels_in_other_layouts(tmp_path):
    for name, data in {
        "flat": X.view(float),
        "cube": X.view(float).reshape(40, 4, 2),
        "a": X.T[:2],
        "b": X.T[2:],
    }.items():
        np.save(tmp_path / name, data)
    for name in ("flat.npy", "cube.npy"):
        assert (load(tmp_path / name, pairs="interleaved") == X).all()
    assert (captures.Capture([f"{tmp_path}/a.npy", f"{tmp_path}/b.npy"]).read() == X).all()
    table(tmp_path / "a.csv", ["channel", "I", "Q"], [(m, x.real, x.imag) for (_, m), x in np.ndenumerate(X)])
    assert (load(tmp_path / "a.csv") == X).all()
