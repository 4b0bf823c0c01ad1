"""Mend an append-only file whose end a power cut has left as zeros or junk."""

import mmap
import os
import re
import shutil
import time
from pathlib import Path

from worker import logs

_COMMAND, _ARGUMENT = re.compile(rb"\*(\d{1,10})\r\n"), re.compile(rb"\$(\d{1,12})\r\n")


def mend(folder: Path, thorough: bool) -> None:
    """Cut the newest log after its last whole transaction, and keep the original beside the folder's logs.

    Reading a long log takes time, so unless `thorough` that is done only if its last bytes are wrong.
    """
    logs_by_age = sorted(folder.glob("appendonlydir/*.incr.aof"), key=lambda path: int(path.name.split(".")[-3]))
    if not logs_by_age or not (size := logs_by_age[-1].stat().st_size):
        return
    path = logs_by_age[-1]
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data[-2:] == b"\r\n" and not thorough:
            return
        whole = _whole_length(data)
        if whole == size:
            return
        copy = folder / f"{path.name}.damaged-{time.time_ns()}"
        try:
            shutil.copyfile(path, copy)
        except OSError:  # a full disk may still have room for the part that is cut
            copy.write_bytes(data[whole:])
    os.truncate(path, whole)
    logs.warning("the store's log had a damaged tail, which was trimmed", bytes=size - whole, copy=str(copy))


def _whole_length(data: mmap.mmap) -> int:
    position, whole, in_transaction = 0, 0, False
    while command := _COMMAND.match(data, position):
        position, name = command.end(), b""
        for _ in range(int(command[1])):
            if not (argument := _ARGUMENT.match(data, position)):
                return whole
            end = argument.end() + int(argument[1])
            if data[end : end + 2] != b"\r\n":
                return whole
            position, name = end + 2, name or data[argument.end() : end].upper()
        in_transaction = name == b"MULTI" or (in_transaction and name != b"EXEC")
        whole = whole if in_transaction else position
    return whole
