"""Make the simulated capture that the manual starts from, and the manual's pictures of it."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import sigmf

from benchmarks.live import COMMAND, clean_environment
from benchmarks.scenes import gaussian, line

# Each source's azimuth, and its SNR per element in dB. The first is wanted.
SOURCES = {12.0: 15.0, -35.0: 30.0, 48.0: 25.0}


def write_capture(stem: Path) -> None:
    """Eight elements at half a wavelength, whose channels err by 0.5 dB and 4°, as 16-bit I/Q."""
    rng = np.random.default_rng(0)
    gains = 10 ** (rng.normal(0, 0.5, 8) / 20) * np.exp(1j * np.radians(rng.normal(0, 4, 8)))
    waveforms = gaussian(rng, 1000, len(SOURCES)) * 10 ** (np.array(list(SOURCES.values())) / 20)
    snapshots = waveforms @ (line(8, list(SOURCES)) * gains) + gaussian(rng, 1000, 8)
    np.rint(100 * snapshots.view(float)).astype("<i2").tofile(stem.with_suffix(".sigmf-data"))
    about = {"core:datatype": "ci16_le", "core:num_channels": 8, "core:sample_rate": 1e6}
    about["core:description"] = "Simulated: a line array of 8 elements at half a wavelength"
    recording = sigmf.SigMFFile(data_file=stem.with_suffix(".sigmf-data"), global_info=about)
    recording.add_capture(0, {"core:frequency": 2.4e9})
    recording.tofile(stem.with_suffix(".sigmf-meta"), overwrite=True)


def main() -> None:
    write_capture(Path("examples/uplink"))
    draw("start", "start-")
    draw("radar", "")


def draw(page: str, prefix: str) -> None:
    """Run a page's commands, and keep the pictures that they write."""
    text = next(Path("docs").glob(f"*/{page}.md")).read_text().replace("\\\n", "")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "examples").symlink_to(Path("examples").absolute())
        for words in re.findall(r"^\$ steadybeam (.*)", text, re.MULTILINE):
            subprocess.run([COMMAND, *words.split()], cwd=folder, env=clean_environment(), check=True)
        for picture in Path(folder).glob("*.png"):
            Path("docs/figures", prefix + picture.name).write_bytes(picture.read_bytes())


if __name__ == "__main__":
    main()
