"""A real `steadybeam` process on loopback, for benchmarks and tests. It signals only the processes that it started."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
import psutil

from worker.embedded import socket_url

COMMAND = str(Path(sys.executable).with_name("steadybeam"))
_Found = TypeVar("_Found")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def eventually(look: Callable[[], _Found | None], seconds: float = 90) -> _Found:
    """The first true value that `look` gives."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if found := look():
                return found
        time.sleep(0.02)
    raise TimeoutError(f"not true after {seconds} s")


def is_running(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def clean_environment() -> dict[str, str]:
    """The environment without the settings of any service that the user runs."""
    return {name: value for name, value in os.environ.items() if not name.startswith("STEADYBEAM_")}


class Running:
    """A long-running command whose output goes to `log`. It can be started again after it ends."""

    def __init__(
        self, command: Sequence[object], log: Path, environment: Mapping[str, str] | None = None, ready: str = "ready"
    ) -> None:
        self.command, self.log, self._ready = list(map(str, command)), log, ready
        self._environment = clean_environment() | dict(environment or {})

    def start(self) -> Self:
        """Returns once the command prints a line of plain text with `ready` in it."""
        with self.log.open("ab") as log:
            before = log.tell()
            self.process = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=self._environment,
                cwd=self.log.parent,
            )

        def announced() -> bool:
            text = self.log.read_bytes()[before:].decode(errors="replace")
            if self.process.poll() is not None:
                raise RuntimeError(f"{self.command} ended:\n{text}")
            return any(self._ready in line and not line.startswith("{") for line in text.splitlines())

        eventually(announced, 300)
        return self

    def stop(self, number: int = signal.SIGINT) -> int:
        self.process.send_signal(number)
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()

    def children(self, word: str = "") -> list[psutil.Process]:
        """The living children with `word` in their command line."""
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                if is_running(child) and word in " ".join(child.cmdline()):
                    found.append(child)
        return found

    def events(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.log.read_text().split("\n")[:-1] if line.startswith("{")]

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()


class Service(Running):
    """`steadybeam serve`, with its data and log in `folder`."""

    def __init__(
        self, folder: Path, *flags: object, workers: int = 1, key: str | None = None, **variables: str
    ) -> None:
        self.port, self.data = free_port(), folder / "data folder"
        self.url = f"http://127.0.0.1:{self.port}"
        command = [COMMAND, "serve", "--port", self.port, "--data-dir", self.data, "--workers", workers, *flags]
        super().__init__(command, folder / f"serve-{self.port}.log", variables | {"STEADYBEAM_API_KEY": key or ""})
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=330, trust_env=False)

    def __enter__(self) -> Self:
        self.start()
        eventually(lambda: self.http.get("/healthz").is_success)
        return self

    def store_url(self) -> str:
        return socket_url(self.data)

    def solver_of(self, job_id: str) -> psutil.Process:
        """The live worker process that holds the job, once one does. A killed one stays listed for a moment."""

        def holder() -> psutil.Process | None:
            names = [worker["name"] for worker in self.http.get("/v1/workers").json() if worker["job"] == job_id]
            for pid in (e["pid"] for e in self.events() if e["event"] == "worker ready" and e["worker"] in names):
                with suppress(psutil.NoSuchProcess):
                    if is_running(process := psutil.Process(pid)):
                        return process
            return None

        return eventually(holder)
