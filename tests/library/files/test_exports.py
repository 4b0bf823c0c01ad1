"""What field solvers, network analysers and spreadsheets export: read as it is meant, or refused."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest

from steadybeam import InputError
from steadybeam.files import load

THETA, PHI = (axis.ravel() for axis in np.meshgrid(np.arange(0, 181, 5.0), np.arange(0, 360, 5.0), indexing="ij"))
# A source that is polarised along x, whose field falls to a half at 90° from its axis.
SIZE = (3 + np.cos(np.radians(THETA))) / 4 * np.cos(np.radians(THETA) / 2) ** 2
DOWN, ACROSS, ZERO = SIZE * np.cos(np.radians(PHI)), -SIZE * np.sin(np.radians(PHI)), 0 * SIZE
DB = 20 * np.log10(SIZE + 1e-9)


def table(columns, theta="Theta [deg]"):
    rows = np.column_stack([THETA, PHI, *columns.values()])
    header = ",".join(f'"{name}"' for name in (theta, "Phi [deg]", *columns))
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def numbers(*columns):
    return "\n".join(" ".join(map(str, row)) for row in np.column_stack(columns))


def ffs(*scales):
    head = f"// CST Farfield Source File\n3.0\n// Data Type\nFarfield\n{len(scales)}\n0 0 0\n0 0 1\n1 0 0\n"
    powers = "".join(f"1\n1\n1\n{n + 1}e9\n" for n in range(len(scales)))
    grid = "// >> Total #phi samples, total #theta samples\n72 37\n// >> Phi, Theta, Re(E_Theta), Im(E_Theta):\n"
    return head + powers + "\n".join(grid + numbers(PHI, THETA, DOWN * s, ZERO, ACROSS * s, ZERO) for s in scales)


BY_FREQUENCY = table({"dB(GainTotal) [] - Freq='1GHz'": 2 * DB, "dB(GainTotal) [] - Freq='2GHz'": DB})
GAINS = {"GainPhi []": ACROSS**2, "GainTheta []": DOWN**2}
MIXED = {"re(rETheta) [V]": DOWN, "im(rETheta) [V]": ZERO, "re(rEPhi) [mV]": 1e3 * ACROSS, "im(rEPhi) [mV]": ZERO}
LUDWIG = {"Abs(Dir.)[dBi]": DB, "Abs(Horiz)[dBi]": DB, "Phase(Horiz)[deg.]": ZERO, "Abs(Verti)[dBi]": ZERO - 200}
X = {"polarisation": "x"}
READ = {
    "the total is last": ("csv", table(GAINS | {"GainTotal []": SIZE**2}), {}),
    "the hand asked for": ("csv", table({"dB(GainLHCP) []": 3 * DB, "dB(GainRHCP) []": DB}), {"polarisation": "rhcp"}),
    "the frequency asked for": ("csv", BY_FREQUENCY, {"frequency_hz": 2e9}),
    "V beside mV": ("csv", table(MIXED), X),
    "a bare gain in dB": ("csv", table({"Gain": DB}), {}),
    "a Unicode minus": ("csv", table({"Gain [dBi]": DB}).replace(",-", ",\N{MINUS SIGN}"), {}),
    "Ludwig 3": ("txt", table(LUDWIG | {"Phase(Verti)[deg.]": ZERO, "Ax.Ratio[dB]": ZERO}), X),
    "ffs": ("ffs", ffs(1), X),
    "ffs of two frequencies": ("ffs", ffs(SIZE, 1), X | {"frequency_hz": 2e9}),
    "ffd": ("ffd", f"0 180 37\n0 355 72\nFrequencies 1\nFrequency 1e9\n{numbers(DOWN, ZERO, ACROSS, ZERO)}", X),
}


@pytest.mark.parametrize("name", READ)
def test_a_far_field_gives_its_own_pattern(tmp_path, name):
    suffix, text, flags = READ[name]
    (path := tmp_path / f"a.{suffix}").write_text(text)
    azimuth, elevation, field = load(path, "element_pattern", **flags).T
    along = np.cos(np.radians(azimuth.real)) * np.cos(np.radians(elevation.real))
    assert np.abs(field) == pytest.approx((3 + along) * (1 + along) / 8, abs=5e-3)


REFUSED = [
    ("a.csv", "element_pattern", table(GAINS), "has no total"),
    ("a.csv", "element_pattern", BY_FREQUENCY, "give one of them as --frequency"),
    ("a.csv", "element_pattern", table({"Gain": DB}, "Theta [Grad]"), "write deg or rad"),
    ("a.csv", "element_pattern", table({"Gain": DB}) + "\n5,x,1", "no finite number"),
    ("a.csv", "element_pattern", table({"Gain(1)": DB, "Gain(2)": 2 * DB}), "no column of gain"),
    *(("a.csv", "positions", f"x ({u}),y ({u})\n0,1\n0,2", "unit") for u in ("λ/2", "0.1 mm", "10^-3 m")),
    ("a.csv", "positions", "Positions in 0.1 mm\nx,y\n0,1\n0,2", "scales its unit"),
    ("a.csv", "pilot", '1+1j\n2+1j\n""\n1-1j\n1+2j', "line 3 is empty"),
    ("a.s2p", "coupling", "# GHz Y RI R 50\n1 1 0 0.1 0 0.1 0 1 0", "export S parameters"),
    (
        "a.ts",
        "coupling",
        "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Number of Frequencies] 1\n"
        "[Matrix Format] Upper\n[Network Data]\n1 0.1 0 0.2 0 0.1 0\n[End]",
        "export the full matrix",
    ),
]


@pytest.mark.parametrize(("name", "role", "text", "words"), REFUSED, ids=[case[-1] for case in REFUSED])
def test_what_is_in_doubt_is_refused(tmp_path, name, role, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=words):
        load(tmp_path / name, role)


@pytest.mark.parametrize(("title", "unit"), [("in inches", 0.0254), ("Positions, mm", 1e-3), ("16 mm apart", 1)])
def test_a_title_gives_the_unit_of_positions(tmp_path, title, unit):
    (tmp_path / "a.csv").write_text(f"{title}\nx,y,z\n0,1,0\n0,3,0")
    assert load(tmp_path / "a.csv", "positions")[:, 1] == pytest.approx([unit, 3 * unit])


def test_a_mask_may_be_in_words(tmp_path):
    (tmp_path / "a.csv").write_text("known\nTrue\nFALSE\nfalse\nTrue")
    assert load(tmp_path / "a.csv", "pilot_known").ravel().tolist() == [1, 0, 0, 1]


def test_a_sheet_keeps_rows_beyond_its_stated_extent_and_needs_its_formulas_calculated(tmp_path):
    book = openpyxl.Workbook()
    for value in (3, 1, 4, 1.5, 9):
        book.active.append([value])
    book.save(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb'ref="A1:A5"', b'ref="A1:A2"', old.read(name)))
    assert load(tmp_path / "b.xlsx", "pilot").ravel().tolist() == [3, 1, 4, 1.5, 9]
    book.active.append(["=A1*2"])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="line 6 has a formula"):
        load(tmp_path / "a.xlsx", "pilot")
