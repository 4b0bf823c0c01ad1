"""Files whose samples come in frames with headers: what is said of those that are missing or left out."""

import mmap
from pathlib import Path

from steadybeam.result import Notice


def map_file(path: Path) -> mmap.mmap:
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def warn_of_gaps(count: int, what: str) -> tuple[Notice, ...]:
    message = f"{what} are missing in {count} places. The rest are joined, so a pilot or a filter sees a jump there"
    return (Notice("capture_gaps", message),) if count else ()


def warn_of_omissions(counts: dict[str, int]) -> tuple[Notice, ...]:
    """`counts` are by what was left out."""
    parts = [f"{count:,} {what}" for what, count in counts.items() if count]
    return (Notice("data_left_out", f"left out of the capture: {'; '.join(parts)}"),) if parts else ()
