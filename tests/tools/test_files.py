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
from service.files.delimited import read_table
from service.files.reading import load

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
        ("a.xlsx", "", "no known type"),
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
