"""Recordings in frames and packets, with the accidents that real ones have."""

import json
import struct
import warnings

import numpy as np
import pytest

from benchmarks.scenes import gaussian
from steadybeam import InputError
from steadybeam.files import load
from tests.library.files.test_layouts import CLEAN, PARTS, heimdall
from tests.support import assert_close


def read(path, data, **flags):
    path.write_bytes(data)
    with warnings.catch_warnings(record=True, action="always") as caught:
        return load(path, **flags), " ".join(str(each.message) for each in caught)


def difi(parts, bits=16, timed=True):
    """A context packet, and then rounds of 128 samples, laid out as DIFI's certification tools define them."""
    form = 1 << 31 | 1 << 29 | bits - 1 << 6 | bits - 1
    fields = struct.pack(">IIqqqqIIqqIIII", 0xFBB98000, 100, 0, 0, 10**9 << 20, 0, 0, 0, 10**6 << 20, 0, 0, 0, form, 0)
    packets = [struct.pack(">IIQIQ", 0x49E00000 | 27, 0, 0x6A621E << 32 | 1, 0, 0) + fields]
    for count, block in enumerate(np.split(parts, len(parts) // 128)):
        for stream in range(block.shape[1]):
            digits = "".join(f"{int(value) % 2**bits:0{bits}b}" for value in block[:, stream].ravel())
            header = 0x18E00000 | count % 16 << 16 | 7 + len(digits) // 32
            head = struct.pack(">IIQIQ", header, stream, 0x6A621E << 32, 7, count * 128 * 10**6 * timed)
            packets.append(head + int(digits, 2).to_bytes(len(digits) // 8, "big"))
    return packets


@pytest.mark.parametrize("bits", [5, 8, 12, 16])
def test_difi_is_read_in_the_bits_that_it_states_also_from_the_network(tmp_path, bits):
    parts = np.random.default_rng(bits).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), (1024, 2, 2))
    expected, packets = parts @ [1, 1j] / 2 ** (bits - 1), difi(parts, bits)
    frames = [bytes(12) + struct.pack(">HHH5xB18x", 0x800, 0x4500, 28 + len(each), 17) + each for each in packets]
    pcap = struct.pack("<I16xI", 0xA1B2C3D4, 1) + b"".join(struct.pack("<8xII", len(f), len(f)) + f for f in frames)
    for data in (b"".join(packets), pcap):
        found, said = read(tmp_path / "a.bin", data)
        assert (found.tolist(), said) == (expected.tolist(), "")
    assert load(f"{tmp_path / 'a.bin'}[200:300]").tolist() == expected[200:300].tolist()


JUNK = np.random.default_rng(0).bytes(1001)
ACCIDENTS = {
    "mid-round": (lambda p: p[:1] + p[3:-2], slice(128, -128), "4 packets that other streams lack"),
    "swapped": (lambda p: [*p[:41], p[45], *p[42:45], p[41], *p[46:]], slice(None), ""),
    "repeated": (lambda p: p[:43] + p[42:], slice(None), "1 repeated packets"),
    "junk": (lambda p: [*p[:41], JUNK, *p[41:]], slice(None), "1,001 bytes"),
    "cut short": (lambda p: [*p[:-1], p[-1][:100]], slice(-128), "100 bytes"),
    "a round lost": (lambda p: p[:41] + p[45:], np.r_[:1280, 1408:4096], "missing in 1 places"),
}


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("name", ACCIDENTS)
def test_streams_are_lined_up_and_what_is_dropped_is_said(tmp_path, name, timed):
    harm, rows, words = ACCIDENTS[name]
    found, said = read(tmp_path / "a.bin", b"".join(harm(difi(PARTS, timed=timed))))
    assert_close(found * 2**15, CLEAN[rows])
    assert words in said
    assert bool(said) == bool(words)


def test_heimdalls_padding_is_passed_over_and_other_bytes_are_named(tmp_path):
    for tail, words in ((bytes(1 << 18), ""), (JUNK, "left out of the capture: 1,001 bytes that are no frame")):
        found, said = read(tmp_path / "a.iqf", heimdall(kinds=(0, 0), hertz=(1e8, 1e8)) + tail)
        assert_close(found * 2**15, CLEAN)
        assert said == words


def meta(rows, seconds, is_old=False, is_closed=True):
    entries = {
        "strt": b"\x0b" + struct.pack(">Q", 149), "bytes": b"\x0b" + struct.pack(">Q", rows.size * 8 * is_closed),
        "rx_rate": b"\x04" + struct.pack(">d", 1e3),
        "rx_time": b"\x0c\0\0\0\x02" + struct.pack(">BQBd", 11, 9, 4, seconds),
        "cplx": b"\0", "type": b"\x03\0\0\0\x05", "size": b"\x03\0\0\0\x20", "version": b"\x03\0\0\0\0",
    }  # fmt: skip
    start = b"\x07\x07\x02" if is_old else b"\x09\x07\x02"
    header = b"".join(start + struct.pack(">H", len(key)) + key.encode() + value for key, value in entries.items())
    return header + b"\x06" + rows.astype("<c8").tobytes()


@pytest.mark.parametrize(
    ("seconds", "more"), [(0.1, {}), (0.3, {}), (0.1, {"is_old": True}), (0.1, {"is_closed": False})]
)
def test_gnu_radios_jumps_are_named_and_old_or_open_files_are_read(tmp_path, seconds, more):
    found, said = read(tmp_path / "a.bin", meta(CLEAN[:100], 0, "is_old" in more) + meta(CLEAN[100:], seconds, **more))
    assert_close(found, CLEAN)
    assert ("missing in 1 places" in said) == (seconds == 0.3)


def sigmf(folder, name, rows, captures, **about):
    rows.astype("<c8").tofile(folder / f"{name}.sigmf-data")
    document = {"global": {"core:datatype": "cf32_le"} | about, "captures": captures}
    (folder / f"{name}.sigmf-meta").write_text(json.dumps(document))
    return folder / f"{name}.sigmf-meta"


def test_sigmfs_spatial_extension_orders_and_turns_the_channels(tmp_path):
    for channel in range(4):
        captures = [{"core:sample_start": 100 * part, "spatial:phase_offset": 40 * channel * part} for part in (0, 1)]
        turns = np.exp(1j * np.radians(40 * channel) * (np.arange(4096) >= 100))
        sigmf(tmp_path, f"c{channel}", CLEAN[:, channel] * turns, captures, **{"spatial:channel_index": channel})
    listed = {"collection": {"core:streams": [{"name": f"c{channel}"} for channel in (2, 0, 3, 1)]}}
    assert_close(read(tmp_path / "a.sigmf-collection", json.dumps(listed).encode())[0], CLEAN, 1e-6)


def test_sigmf_names_a_jump_and_refuses_an_extension_that_it_needs(tmp_path):
    captures = [{"core:sample_start": 0, "core:global_index": 5}, {"core:sample_start": 9, "core:global_index": 99}]
    with pytest.warns(UserWarning, match="missing in 1 places"):
        load(sigmf(tmp_path, "a", CLEAN[:, 0], captures))
    with pytest.raises(InputError, match="needs the extension 'warp'"):
        load(sigmf(tmp_path, "a", CLEAN[:, 0], [], **{"core:extensions": [{"name": "warp", "optional": False}]}))


@pytest.mark.parametrize("bits", [12, 14])
def test_short_codes_are_doubted_and_read_with_their_flags(tmp_path, bits):
    rows = np.round(100 * gaussian(np.random.default_rng(0), 512, 4))
    data = (np.stack([rows.imag, rows.real], axis=1) % 2**bits).astype("<i2").tobytes()
    assert f"--adc-bits {bits}" in read(tmp_path / "a.bin", data, layout="dca1000-4lane")[1]
    found = read(tmp_path / "a.bin", data, layout="dca1000-4lane", adc_bits=bits, swap_iq=True)[0]
    assert_close(found * 2 ** (bits - 1), rows)
