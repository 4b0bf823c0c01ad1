"""Faults from which the service recovers with no person at hand."""

import os
import select
import shutil
import socket
import socketserver
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from benchmarks.live import COMMAND, Service, clean_environment, eventually, free_port
from benchmarks.scenes import slow_request
from service.cores import usable_cores
from tests.support import ROOT, accepted, awaited, ended, problem
from tests.worker.support import Outside, number_of, numbered
from worker.store import Store

FAKETIME = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)


def test_all_that_a_small_store_accepted_ends_even_under_a_smaller_limit(tmp_path):
    def body(number):
        return numbered(
            number, covariance=None, snapshots=[[1] * 128], signals=[{"steering_vector": [1] * 128, "in_data": False}]
        )

    with Service(tmp_path, "--store-memory-mb", 12, workers=0) as service:
        ids = []
        while len(ids) < 2000 and (response := service.http.post("/v1/designs", json=body(len(ids)))).is_success:
            ids.append(response.json()["id"])
        assert problem(response, 503)["code"] == "store_full"
    with Service(tmp_path, "--store-memory-mb", 4) as service:
        assert {awaited(service.http, job_id)["status"] for job_id in ids} == {"succeeded"}
        assert 4 * 2**20 < Store(service.store_url()).redis.info("memory")["used_memory"] < 12 * 2**20
        assert not any("process ended" in event["event"] for event in service.events())


def test_a_damaged_log_tail_is_kept_trimmed_and_reported(tmp_path):
    tails, copies = [bytes(4096), b"*1\r\n$5\r\nMULTI\r\n*2\r\n$3\r\nDEL\r\n$9\r\nsb" + bytes(99), b"junk\r\n"], set()
    with Service(tmp_path, workers=0) as service:
        job = service.http.post("/v1/designs", json=numbered(3)).json()
    (log,) = service.data.glob("appendonlydir/*.incr.aof")
    for tail in tails:
        copies.add(damaged := log.read_bytes() + tail)
        log.write_bytes(damaged)
        with service:
            assert service.http.get(f"/v1/designs/{job['id']}").json() == job
    assert {copy.read_bytes() for copy in service.data.glob("*.damaged-*")} == copies
    assert [event["bytes"] for event in service.events() if "trimmed" in event["event"]] == list(map(len, tails))


class Address(socketserver.ThreadingTCPServer):
    """A loopback address whose new connections go to `target`, as a name or a virtual IP does after a failover."""

    daemon_threads = True

    def finish_request(self, client, address):
        with socket.create_connection(("127.0.0.1", self.target)) as server:
            while True:
                for source in select.select([client, server], [], [])[0]:
                    if not (data := source.recv(1 << 16)):
                        return
                    (server if source is client else client).sendall(data)


def test_a_failover_is_followed_though_the_old_primary_keeps_its_sockets(tmp_path):
    quick = ("--repl-diskless-sync-delay", 0)
    with Outside(tmp_path, *quick) as old, Outside(tmp_path, *quick) as new, Address(("127.0.0.1", 0), None) as address:
        address.target = old.port
        threading.Thread(target=address.serve_forever, daemon=True).start()
        new.client.replicaof("127.0.0.1", old.port)
        with Service(tmp_path, "--redis-url", f"redis://127.0.0.1:{address.server_address[1]}") as service:
            http, before = service.http, ended(service.http, numbered(1))
            endless = accepted(http, slow_request(1024) | {"options": {"timeout_seconds": 4}})
            service.solver_of(endless)
            eventually(lambda: new.client.hget(f"sb:job:{endless}", "status") == b"running")
            new.client.replicaof("NO", "ONE")
            address.target = new.port
            old.client.replicaof("127.0.0.1", free_port())
            job = eventually(lambda: (answer := http.post("/v1/designs", json=numbered(2))).is_success and answer, 15)
            assert awaited(http, endless)["error"]["code"] == "timeout"
            assert number_of(awaited(http, job.json()["id"])) == 2
            assert awaited(http, before["id"]) == before
        address.shutdown()


@pytest.mark.skipif(not FAKETIME, reason="needs libfaketime")
def test_a_clock_that_jumps_suspends_no_timeout_and_deletes_no_result(tmp_path):
    clock = tmp_path / "clock"

    def jump(offset):
        clock.with_suffix(".new").write_text(offset)
        clock.with_suffix(".new").replace(clock)

    jump("+0")
    faked = {"LD_PRELOAD": str(FAKETIME), "FAKETIME_TIMESTAMP_FILE": str(clock), "FAKETIME_NO_CACHE": "1"}
    store = Outside(tmp_path, environment=faked | {"FAKETIME_DONT_FAKE_MONOTONIC": "1"}, embedded=True)
    with store, Service(tmp_path, "--redis-url", store.url) as service:
        http, fresh = service.http, ended(service.http, numbered(1))
        endless = accepted(http, slow_request(1024) | {"options": {"timeout_seconds": 2}})
        service.solver_of(endless)
        jump("-1h")
        assert http.get(f"/v1/designs/{endless}?wait=15").json()["error"]["code"] == "timeout"
        running = accepted(http, slow_request(256))
        service.solver_of(running)
        jump("+2d")
        assert store.client.time()[0] > time.time() + 86_400
        assert awaited(http, running)["status"] == "succeeded"
        time.sleep(1)
        assert awaited(http, fresh["id"]) == fresh
        assert "steadybeam_retries_total 0" in http.get("/metrics").text


def test_a_cache_that_cannot_be_written_is_still_read():
    """The probe takes the place of a read-only mount, which root would need and others cannot make."""
    probe = """
import os, sys, tempfile
def refuse(*arguments, **options): raise OSError(30, "Read-only file system")
import steadybeam.solvers.native.routines, worker.warmup
os.makedirs = tempfile.TemporaryFile = refuse
worker.warmup.warm()
print("warm")
"""
    assert subprocess.check_output([sys.executable, "-c", probe], text=True, cwd=ROOT) == "warm\n"


def test_a_service_link_in_the_port_variable_is_ignored_and_logged(tmp_path):
    with socket.socket() as taken:
        # With the default port taken, the refusal shows which port was tried and nothing is left running.
        taken.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        taken.bind(("127.0.0.2", 8000))
        taken.listen()
        environment = clean_environment() | {"STEADYBEAM_PORT": "tcp://127.0.0.1:80"}
        done = subprocess.run(
            [COMMAND, "serve", "--host", "127.0.0.2"], env=environment, capture_output=True, text=True, cwd=tmp_path
        )
    assert "STEADYBEAM_PORT is a service link" in done.stderr
    assert "port 8000" in done.stderr


@pytest.mark.skipif(not shutil.which("taskset"), reason="needs taskset")
def test_the_default_number_of_workers_follows_the_affinity():
    core = str(min(os.sched_getaffinity(0)))
    code = "from service.settings import Settings; print(Settings().workers)"
    assert subprocess.check_output(["taskset", "-c", core, sys.executable, "-c", code], cwd=ROOT) == b"1\n"


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/pod/box", {"pod/cpu.max": "50000 100000", "pod/box/cpu.max": "max 100000"}),
        ("3:cpu,cpuacct:/docker/1", {"cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "100000"}),
    ],
)
def test_the_cores_follow_a_control_groups_quota(tmp_path, monkeypatch, line, files):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    assert usable_cores(tmp_path) == 64
    for name, text in (
        {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": line}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_cores(tmp_path) == 1
