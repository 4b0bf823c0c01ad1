"""Data files as engineers have them."""

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import steadybeam as sb
from steadybeam.files.reading import load
from steadybeam.files.tables import read_table

X = np.array([[1.5 + 2j, -3 - 0.25j], [0.5j, 4], [-1e-7 + 1j, 2.5 - 6j]])
CELLS = "1.5+2i,-3-0.25i\n0+0.5i,4\n-1e-07+1i,2.5-6i\n"
PAIRS = "1.5,2,-3,-0.25\n0,0.5,4,0\n-1e-7,1,2.5,-6\n"


def save_v73(path, **variables):
    """MATLAB's layout: a 512-byte header, reversed axes, and a compound for complex numbers."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in variables.items():
            file[name] = np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")


def save_sigmf(path):
    X.astype("<c8").tofile(path.with_suffix(".sigmf-data"))
    info = {"core:datatype": "cf32_le", "core:num_channels": 2, "core:sample_rate": 1e6}
    recording = sigmf.SigMFFile(data_file=path.with_suffix(".sigmf-data"), global_info=info)
    recording.add_capture(0)
    recording.tofile(path)


@pytest.mark.parametrize(
    ("name", "suffix", "save"),
    [
        ("a.npy", "", lambda path: np.save(path, X)),
        ("a.npz", "", lambda path: np.savez(path, other=2 * X, snapshots=X)),
        ("a.npz", ":cube[1]", lambda path: np.savez(path, cube=[2 * X, X])),
        ("a.mat", "", lambda path: scipy.io.savemat(path, {"capture": X})),
        ("a.mat", ":b", lambda path: save_v73(path, a=2 * X, b=X)),
        ("a.sigmf-meta", "", save_sigmf),
        ("a.csv", "", lambda path: np.savetxt(path, X, delimiter=",", header="a capture")),
        ("a.txt", "", lambda path: np.savetxt(path, X)),
    ],
)
def test_formats(tmp_path, name, suffix, save):
    save(tmp_path / name)
    assert load(f"{tmp_path / name}{suffix}", "snapshots", None) == pytest.approx(X, rel=1e-7)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CELLS,
        CELLS.replace("\n", "\r\n") + ",\r\n",
        CELLS.replace("+", " + "),
        "Messung Süd\n\nch1,ch2\n" + CELLS,
        "sep=;\n" + CELLS.replace(",", ";").replace(".", ","),
        CELLS.replace(",", "\t"),
        "re0,im0,re1,im1\n" + PAIRS,
        "I 1;Q 1;I 2;Q 2\n" + PAIRS.replace(",", ";").replace(".", ","),
        "re0,re1,im1,im0\n1.5,-3,-0.25,2\n0,4,0,0.5\n-1e-7,2.5,-6,1\n",
        ",0,1\n0,(1.5+2j),(-3-0.25j)\n1,0.5j,(4+0j)\n2,(-1e-07+1j),(2.5-6j)\n",
    ],
)
def test_csv_dialects(text, encoding):
    assert np.array_equal(read_table(text.encode(encoding), None), X)


@given(
    arrays(complex, st.tuples(st.integers(1, 4), st.integers(1, 4)), elements=st.complex_numbers(max_magnitude=1e30)),
    st.sampled_from(",;\t"),
)
def test_csv_round_trips_any_matrix(matrix, delimiter):
    text = "\n".join(delimiter.join(map(str, row)) for row in matrix.tolist())
    assert np.array_equal(read_table(text.encode(), None), matrix)


def test_plain_columns_need_to_be_told_apart():
    assert np.array_equal(read_table(PAIRS.encode(), "interleaved"), X)
    assert read_table(PAIRS.encode(), "halves")[0].tolist() == [1.5 - 3j, 2 - 0.25j]
    assert read_table(PAIRS.encode(), "none").shape == (3, 4)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", PAIRS, "--csv-pairs"),
        ("a.csv", "mag,phase\n1,90\n", "magnitude and phase"),
        ("a.csv", "re;im\n1,234;2,500\n", "thousands separator"),
        ("a.csv", CELLS.replace("4\n", "n/a\n"), "line 2, column 2"),
        ("a.csv", CELLS + "1+1i\n", "line 4, column 2: is empty"),
        ("a.csv", CELLS.replace("0+0.5i", "#DIV/0!"), "line 2, column 1: '#DIV/0!'"),
        ("a.csv", "#N/A,#N/A\n" + CELLS, "line 1, column 1: '#N/A'"),
        ("a.csv", CELLS.replace(",", ",,"), "line 1, column 2: is empty"),
        ("a.csv", "ch0,ch1,ch2\n" + CELLS.replace("\n", ",\n"), "line 2, column 3: is empty"),
        ("a.csv", "ch1,ch0\n" + CELLS, "out of order"),
        ("a.csv", "re1,im1,re0,im0\n" + PAIRS, "out of order"),
        ("a.csv", "", "no row of numbers"),
        ("a.mat", "not MATLAB", "cannot be read"),
        ("a.docx", "", "no known type"),
    ],
)
def test_an_ambiguous_or_damaged_file_names_the_cause(tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    with pytest.raises(sb.InputError, match=words):
        load(str(tmp_path / name), "snapshots", None)


def test_several_arrays_are_listed_and_pickles_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", first=X, second=np.array([{}]))
    with pytest.raises(sb.InputError, match="holds first, second"):
        load(str(tmp_path / "a.npz"), "snapshots", None)
    with pytest.raises(sb.InputError, match="pickle"):
        load(f"{tmp_path}/a.npz:second", "snapshots", None)


CAPTURE = np.random.default_rng(0).normal(size=(8, 3, 2)) @ [1, 1j]


def labelled(labels, name=None, last=False, plain=False):
    rows = [list(map(str, row)) for row in (CAPTURE.view(float) if plain else CAPTURE).tolist()]
    rows, labels = ([["ch0", "ch1", "ch2"], *rows], [name, *labels]) if name else (rows, labels)
    lines = ([*row, str(label)] if last else [str(label), *row] for row, label in zip(rows, labels, strict=True))
    return "\n".join(map(",".join, lines)).encode()


@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize(
    ("name", "labels"),
    [
        (None, range(8)),
        ("count", range(1, 9)),
        ("Time (s)", np.arange(8) / 1e3),
        ("time", [0.1, 0.2, 0.3, 0.4] * 2),
        ("timestamp", [f"2026-01-01T00:00:0{second}" for second in range(8)]),
        *((name, range(70, 78)) for name in ("sample_index", "Sample #", "No.", "frame", "time_s", "index")),
    ],
)
def test_a_label_column_is_no_element(name, labels, last):
    assert np.array_equal(read_table(labelled(labels, name, last), None), CAPTURE)


def test_an_index_does_not_make_plain_pairs_pass_for_real_data():
    assert np.array_equal(read_table(labelled(range(8), plain=True), "interleaved"), CAPTURE)
    with pytest.raises(sb.InputError, match="--csv-pairs"):
        read_table(labelled(range(8), plain=True), None)


@pytest.mark.parametrize("plain", [False, True])
def test_an_unnamed_time_column_is_not_guessed(plain):
    with pytest.raises(sb.InputError, match="column 1 only rises"):
        read_table(labelled(np.arange(8) / 1e3, plain=plain), None)


def test_data_that_resembles_a_label_stays_data():
    assert read_table(b"channel a,channel b\n0.5,1.5\n2.5,0.1\n0.3,0.7\n", "none").shape == (3, 2)
    assert np.array_equal(read_table(b",A title,,\n" + PAIRS.encode(), "interleaved"), X)
    assert read_table(b"0,0,0\n1,0,0\n2,0,0\n", "none", "positions")[:, 0].tolist() == [0, 1, 2]
    assert read_table(b"1,2,3\n2,9,0\n3,0,20\n", None, "covariance").shape == (3, 3)
    assert read_table(labelled(range(8), "ch3", last=True), None).shape == (8, 4)
    assert read_table(b"1,0\n1,1\n1,2\n", "interleaved", "weights").ravel().tolist() == [1, 1 + 1j, 1 + 2j]


@pytest.mark.parametrize("name", ["element", "index"])
def test_weights_that_were_sorted_otherwise_are_refused(name):
    with pytest.raises(sb.InputError, match="out of order"):
        read_table(f"{name},re,im\n1,0.5,0\n0,0.25,1\n".encode(), None, "weights")


@pytest.mark.parametrize(
    ("name", "labels"), [("seq", [0, 1, 2, 3] * 2), ("freq_hz", [1e9] * 8), (None, [21.5, 20] * 4)]
)
@pytest.mark.parametrize("last", [False, True])
def test_a_real_column_beside_complex_ones_is_not_guessed(name, labels, last):
    with pytest.raises(sb.InputError, match="is real, and the others are complex"):
        read_table(labelled(labels, name, last), None)


def test_the_headers_that_pandas_writes_are_no_data():
    assert np.array_equal(read_table(b",0,1,2\n" + labelled([0, 1, 2, 3] * 2), None), CAPTURE)
    assert np.array_equal(read_table(b"0,1\n" + CELLS.encode(), None), X)


@pytest.mark.parametrize(
    "text",
    [
        "y,x,z\n2,1,3\n5,4,6",
        "name,x (mm),y [cm],z_m\nA,1000,200,3\nB,4000,500,6",
        ",x,y,z\n0,1,2,3\n1,4,5,6",
        "antenna,Z (m),x_m,y_m\n7,3,1,2\n8,6,4,5",
    ],
)
def test_positions_follow_their_header(text):
    assert read_table(text.encode(), None, "positions").tolist() == [[1, 2, 3], [4, 5, 6]]


def test_positions_with_an_axis_missing_are_refused():
    with pytest.raises(sb.InputError, match="x, y and z"):
        read_table(b"antenna,x,z\n0,1,2\n1,4,5", None, "positions")
