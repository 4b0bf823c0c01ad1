"""A filtered signal as SigMF, WAV or NumPy, written a block at a time."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError
from steadybeam.files.writing import write_atomically

SIGNAL_FORMATS = (".sigmf-meta", ".wav", ".npy")


def save_signal(
    path: Path,
    blocks: Iterable[Complex | Real],
    length: int,
    is_real: bool,
    rate_hz: float | None,
    carrier_hz: float | None,
) -> None:
    """In single precision. In a WAV file a complex signal is two channels, I and Q."""
    suffix, dtype = path.suffix.lower(), np.dtype("<f4" if is_real else "<c8")
    samples = (block.astype(dtype) for block in blocks)
    if suffix == ".wav":
        import soundfile

        if not rate_hz or not 1 <= rate_hz < 2**31:
            raise InputError("output", "a WAV file needs a sample rate below 2.1 GHz: give --sample-rate")
        channels, container = 1 if is_real else 2, "WAV" if length * dtype.itemsize < 2**32 - 1000 else "RF64"
        with (
            write_atomically(path) as file,
            soundfile.SoundFile(file, "w", round(rate_hz), channels, "FLOAT", format=container) as sound,
        ):
            for block in samples:
                sound.write(block.view("<f4").reshape(-1, channels))
        return
    with write_atomically(path if suffix == ".npy" else path.with_suffix(".sigmf-data")) as file:
        if suffix == ".npy":
            np.lib.format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": False, "shape": (length,)})
        file.writelines(block.tobytes() for block in samples)
    if suffix == ".sigmf-meta":
        import sigmf

        about = {"core:datatype": "rf32_le" if is_real else "cf32_le"} | (
            {"core:sample_rate": rate_hz} if rate_hz else {}
        )
        recording = sigmf.SigMFFile(global_info=about)
        recording.add_capture(0, {"core:frequency": carrier_hz} if carrier_hz else {})
        with write_atomically(path) as file:
            file.write(recording.dumps().encode())
