"""What radios and field solvers write. Each writer here follows its maker's description, and not our reader."""

import struct
import subprocess
import tarfile
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import soundfile

import steadybeam as sb
from benchmarks.scenes import gaussian, line
from steadybeam.files import load
from steadybeam.files.captures import Capture
from steadybeam.files.layouts import Form
from tests.project.test_languages import needs
from tests.support import EXAMPLES, assert_close

RNG = np.random.default_rng(0)
CLEAN = np.round(20 * (gaussian(RNG, 4096, 2) * [3, 30] @ line(4, [10, -35]) + gaussian(RNG, 4096, 4)))
PARTS = np.stack([CLEAN.real, CLEAN.imag], axis=-1).astype("<i2")
BY_CHIRP = PARTS.reshape(-1, 256, 4, 2).transpose(0, 2, 1, 3)


def heimdall(rows=CLEAN, kinds=(3, 0, 1, 0, 0, 0), hertz=(433e6,) * 6):
    frames, blocks = [], iter(np.split(rows / 2**15, kinds.count(0)))
    for index, (kind, frequency) in enumerate(zip(kinds, hertz, strict=True)):
        block = next(blocks) if kind == 0 else gaussian(RNG, 1024 * (kind == 3), 4)
        head = (
            0x2BF7B95A,
            kind,
            b"kraken5",
            0,
            4,
            0,
            int(frequency),
            2_400_000,
            1_200_000,
            len(block),
            0,
            0,
            index,
            0,
            3,
            32,
            0,
        )
        tail = (*[0] * 32, 1, 1, 6, kind == 3, *[0] * 192, 7)
        frames += struct.pack("II16sIIIQQQIQIIQIII229I", *head, *tail), block.T.astype("<c8").tobytes()
    return b"".join(frames)


def vita49(lost=()):
    fields = struct.pack(">Iqq", 1 << 27 | 1 << 21, int(2.4e9) << 20, 10**6 << 20)
    packets = [struct.pack(">II", 4 << 28 | 7, 10) + fields]
    for count, block in enumerate(np.split(PARTS, 32)):
        for channel in (2, 0, 3, 1):
            header = 1 << 28 | 1 << 26 | 1 << 22 | 2 << 20 | count % 16 << 16 | 128 + 6
            body = struct.pack(">IIIQ", header, 10 + channel, 5, count) + block[:, channel].astype(">i2").tobytes()
            packets += [] if (count, channel) in lost else [body + bytes(4)]
    return b"".join(packets)


INT16 = {"dtype": "int16", "channels": 4}
WRITTEN = {
    "plain": (PARTS.tobytes(), INT16, None),
    "header": (b"RX" * 11 + PARTS.tobytes(), INT16 | {"header_bytes": 22}, None),
    "big-endian": (PARTS.astype(">i2").tobytes(), INT16 | {"big_endian": True}, "--big-endian"),
    "halves": (PARTS.transpose(0, 2, 1).tobytes(), INT16 | {"pairs": "halves"}, "--csv-pairs halves"),
    "channel by channel": (PARTS.transpose(1, 0, 2).tobytes(), INT16 | {"block": 4096}, "--block 4096"),
    "blocks": (BY_CHIRP.tobytes(), INT16 | {"block": 256}, "--block 256"),
    "two lanes": (
        BY_CHIRP.reshape(-1, 2, 2).transpose(0, 2, 1).tobytes(),
        {"layout": "dca1000-2lane", "block": 256},
        "dca1000-2lane --block 256",
    ),
    "four lanes": (PARTS.transpose(0, 2, 1).tobytes(), {"layout": "dca1000-4lane"}, "halves"),
    "vita49": (vita49(), {}, None),
    "heimdall": (heimdall(kinds=(3, 1, 0, 0, 0, 0)), {}, None),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", WRITTEN)
def test_each_layout_gives_the_clean_array_in_any_block_and_a_wrong_reading_is_doubted(tmp_path, name):
    data, flags, advice = WRITTEN[name]
    (path := tmp_path / "capture.bin").write_bytes(data)
    assert_close(load(path, **flags) * 2**15, CLEAN)
    assert_close(Capture([str(path)], Form(**flags)).rows(1000, 2077) * 2**15, CLEAN[1000:2077])
    if advice:
        with pytest.warns(UserWarning, match=advice):
            load(path, **INT16)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["noise", "tone", "oversampled", "eight bits"])
def test_right_readings_are_not_doubted(tmp_path, kind):
    rows = {
        "noise": 500 * gaussian(RNG, 4096, 4),
        "tone": 9000 * np.outer(np.exp(0.01j * np.arange(4096)), line(4, 20)) + 20 * gaussian(RNG, 4096, 4),
        "oversampled": 3 * np.fft.ifft(np.fft.fft(CLEAN, axis=0) * (np.arange(4096) < 200)[:, None], axis=0),
        "eight bits": CLEAN / 40,
    }[kind]
    dtype = "int8" if kind == "eight bits" else "int16"
    np.ascontiguousarray(rows).view(float).round().astype(dtype).tofile(tmp_path / "a.bin")
    assert load(tmp_path / "a.bin", dtype=dtype, channels=4).shape == (4096, 4)


@pytest.mark.parametrize(
    ("data", "dtype", "words"),
    [
        (CLEAN.astype(">c8").tobytes(), "float32", "absurd|--big-endian"),
        (RNG.bytes(65536), "int16", "fills the whole range"),
        (b"".join(b"SYNC" * 4 + block.tobytes() for block in np.split(PARTS, 16)), "int16", "every 4,112"),
    ],
    ids=["floats", "random bytes", "headers"],
)
def test_other_signs_of_a_wrong_reading(tmp_path, data, dtype, words):
    (tmp_path / "a.bin").write_bytes(data)
    with pytest.warns(UserWarning, match=words):
        load(tmp_path / "a.bin", dtype=dtype, channels=4)


def test_headers_give_the_frequency_and_rate_and_gaps_are_reported(tmp_path):
    (tmp_path / "a.vrt").write_bytes(vita49(lost=[(5, 2)]))
    (tmp_path / "b.iqf").write_bytes(heimdall())
    radio, kraken = (Capture([str(tmp_path / name)]).stored for name in ("a.vrt", "b.iqf"))
    assert [(s.frequency_hz, s.sample_rate_hz, s.notices[0].code) for s in (radio, kraken)] == [
        (2.4e9, 1e6, "capture_gaps"),
        (433e6, 1.2e6, "capture_gaps"),
    ]
    assert_close(radio.read() * 2**15, np.delete(CLEAN, slice(640, 768), axis=0))


@pytest.mark.parametrize(
    ("data", "flags", "words"),
    [
        (heimdall(hertz=(433e6,) * 4 + (868e6,) * 2), {}, "retuned"),
        (heimdall(), {"channels": 5}, "with 4 channels"),
        (heimdall(), {"block": 4}, "--block does not apply"),
        (PARTS.tobytes(), {"layout": "heimdall"}, "no Heimdall header"),
        (PARTS.tobytes(), {"layout": "dca1000-2lane"}, "give --block"),
        (PARTS.tobytes(), INT16 | {"block": 1000}, "no whole number of blocks"),
        (PARTS.tobytes(), INT16 | {"port_order": [0, 1, 1, 2]}, "each of 0 to 3 once"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_apply_is_refused(tmp_path, data, flags, words):
    (tmp_path / "a.bin").write_bytes(data)
    with pytest.raises(sb.InputError, match=words):
        load(tmp_path / "a.bin", **flags)


@needs("gnuradio-config-info")
def test_gnu_radios_own_file_with_inline_headers(tmp_path):
    CLEAN.astype("<c8").tofile(tmp_path / "plain")
    graph = (
        "from gnuradio import blocks, gr; import pmt; top = gr.top_block();"
        "top.connect(blocks.file_source(32, 'plain'),"
        "sink := blocks.file_meta_sink(32, 'a.dat', 1e6, 1, blocks.GR_FILE_FLOAT, True, 1000, pmt.make_dict()));"
        "top.run(); sink.close()"
    )
    subprocess.run(["/usr/bin/python3", "-c", graph], cwd=tmp_path, check=True)
    assert (load(tmp_path / "a.dat") == CLEAN).all()


@pytest.mark.parametrize("packing", ["gz", "xz", "zip"])
def test_compressed_sigmf(tmp_path, packing):
    path = tmp_path / f"a.sigmf.{packing}"
    with zipfile.ZipFile(path, "w") if packing == "zip" else tarfile.open(path, f"w:{packing}") as archive:
        for part in EXAMPLES.glob("uplink.sigmf-*"):
            (archive.write if packing == "zip" else archive.add)(part, f"uplink/{part.name}")
    assert (load(path) == load(EXAMPLES / "uplink.sigmf-meta")).all()


def test_recordings_that_were_retuned_apart_are_refused(tmp_path):
    for channel in range(2):
        later = f', {{"core:sample_start": 50, "core:frequency": {1e9 + channel}}}'
        about = '{"global": {"core:datatype": "cf32_le"}, "captures": [{"core:frequency": 1e9}' + later + "]}"
        (tmp_path / f"{channel}.sigmf-meta").write_text(about)
        CLEAN[:100, channel].astype("<c8").tofile(tmp_path / f"{channel}.sigmf-data")
    with pytest.raises(sb.InputError, match="cannot be lined up"):
        Capture([str(tmp_path / f"{channel}.sigmf-meta") for channel in range(2)])


def test_further_containers(tmp_path):
    rows = CLEAN[:50]
    np.savez(tmp_path / "parts.npz", I=rows.real, Q=rows.imag)
    soundfile.write(tmp_path / "sound.flac", rows.real / 2**15, 8000)
    with h5py.File(tmp_path / "links.h5", "w") as file:
        file["run/iq"], file["latest"], file["other"] = rows, h5py.SoftLink("/run/iq"), h5py.ExternalLink("x.h5", "/")
    with h5py.File(tmp_path / "cells.mat", "w", userblock_size=512) as file:
        file["#refs#/a"], file["#refs#/b"] = rows.real.T, rows.imag.T
        file.create_dataset("runs", data=[[file["#refs#/a"].ref], [file["#refs#/b"].ref]], dtype=h5py.ref_dtype)
    book = openpyxl.Workbook()
    for row in [["I0", "Q0", "I1", "Q1"], *rows[:, :2].copy().view(float).tolist()]:
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    expected = {
        "parts.npz": rows,
        "sound.flac": rows.real / 2**15,
        "links.h5:latest": rows,
        "cells.mat:runs.1": rows.imag,
    }
    for name, array in (expected | {"table.xlsx": rows[:, :2]}).items():
        assert_close(load(f"{tmp_path}/{name}"), array)
    assert (load(tmp_path / "parts.npz", port_order=[2, 0, 3, 1])[:, [2, 0, 3, 1]] == rows).all()


def test_the_advice_for_a_cube_yields_its_antennas(tmp_path):
    np.save(tmp_path / "cube.npy", gaussian(RNG, 16, 32, 300))
    with pytest.raises(sb.InputError, match=r"\[:,0,:\].*--axes"):
        load(tmp_path / "cube.npy")
    assert Capture([f"{tmp_path}/cube.npy[:,0,:]"]).stored.shape == (300, 16)
    assert Capture([f"{tmp_path}/cube.npy"], axes="channel,pulse,range").stored.shape == (9600, 16)


EXPORTS = {
    "hfss.csv": (
        '"Freq [GHz]","Phi [deg]","Theta [deg]","re(rETheta) [V]","im(rETheta) [V]","re(rEPhi) [V]","im(rEPhi) [V]"',
        lambda t, p, a, b: f"2.4,{p},{t},{a.real},{a.imag},{b.real},{b.imag}",
    ),
    "cst.txt": (
        "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]   Abs(Theta)[dBi   ]  Phase(Theta)[deg.]  Abs(Phi  )[dBi   ]  "
        "Phase(Phi  )[deg.]  Ax.Ratio[dB    ]\n" + "-" * 80,
        lambda t, p, *parts: (
            f" {t} {p} 0 " + " ".join(f"{20 * np.log10(abs(x) + 1e-9)} {np.angle(x, True)}" for x in parts) + " 40"
        ),
    ),
    "feko.ffe": (
        "##File Type: Far Field\n#No. of Theta Samples: 37\n"
        '#  "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"',
        lambda t, p, a, b: f"  {t}  {p}  {a.real} {a.imag} {b.real} {b.imag}",
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_a_solvers_far_field_is_turned_into_our_axes(tmp_path, name):
    header, row = EXPORTS[name]
    lines = [header]
    for theta, phi in ((theta, phi) for phi in range(0, 360, 5) for theta in range(0, 181, 5)):
        down, around = np.radians([theta, phi])
        # Polarised along x, and lopsided towards x in size and towards y in phase.
        field = (
            (1 + np.cos(down)) * (1 + 0.3 * np.sin(down) * np.cos(around)) * np.exp(1j * np.sin(down) * np.sin(around))
        )
        lines.append(row(theta, phi, field * np.cos(around), -field * np.sin(around)))
    (tmp_path / name).write_text("\n".join(lines))
    table = load(tmp_path / name, "element_pattern", polarisation="x")
    element = sb.TabulatedElement(table[:, 0].real, table[:, 2], table[:, 1].real)
    ahead, left, up = sb.LineArray(1, 0.5, element=element).steering_vector([0, 30, 0], [0, 0, 30])[:, 0]
    assert_close([left / ahead, up / ahead], (1 + 0.75**0.5) / 2 * np.array([1.15, np.exp(0.5j)]), 0.01)
    with pytest.raises(sb.InputError, match="give --polarisation"):
        load(tmp_path / name, "element_pattern")


def test_touchstone_gives_the_coupling_at_the_designs_frequency(tmp_path):
    (path := tmp_path / "a.s2p").write_text("# GHz S RI R 50\n2 0.1 0 0 0.2 0 0.3 0.1 0\n3 0.3 0 0 0.4 0 0.5 0.1 0\n")
    assert_close(load(path, "coupling", frequency_hz=2.5e9), [[0.8, -0.4j], [-0.3j, 0.9]])
    with pytest.raises(sb.InputError, match="not the design's 4e"):
        load(path, "coupling", frequency_hz=4e9)
    (tmp_path / "a.bin").write_text("1")
    with pytest.raises(sb.InputError, match=r"Touchstone file such as .s4p$"):
        load(tmp_path / "a.bin", "coupling")
