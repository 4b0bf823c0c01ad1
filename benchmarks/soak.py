"""Jobs flow while the workers, the store and the API suffer faults. None may be lost, end twice or be mixed up."""

import json
import random
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil
import redis
from prometheus_client.parser import text_string_to_metric_families
from tqdm import tqdm

import steadybeam as sb
from benchmarks.harness import arguments, table
from benchmarks.live import Service, eventually, free_port
from service.examples_folder import EXAMPLES
from steadybeam.client import Client
from worker.store import Store

BODIES = [(EXAMPLES / f"{name}.json").read_bytes() for name in ("paper", "sidelobes", "nominal", "wasserstein")]
_VICTIMS = {"worker": "worker.solver", "store": "valkey-server", "API": "service.app"}
_MOST_GROWTH_MB, _BATCH = 5, 20
# What the store sees of a clock that has jumped: its last tick and the deadlines are all off by as much.
_JUMP = """
redis.call('INCRBY', 'sb:tick', ARGV[1])
for _, worker in ipairs(redis.call('ZRANGE', 'sb:leases', 0, -1)) do
  local key = 'sb:worker:' .. worker
  if redis.call('HEXISTS', key, 'deadline') == 1 then redis.call('HINCRBY', key, 'deadline', ARGV[1]) end
end
"""


def _ask(service: Service, method: str, path: str, **options: Any) -> httpx.Response:
    def attempt() -> httpx.Response | None:
        response = service.http.request(method, path, **options)
        return None if response.status_code in (429, 503) else response

    return eventually(attempt, 300)


def _outcome(service: Service, path: str) -> Any:
    """The ended job, or None if it is gone or has not ended within five minutes."""

    def ended() -> httpx.Response | None:
        response = _ask(service, "GET", f"{path}?wait=30")
        return response if not response.is_success or response.json()["finished_at"] else None

    with suppress(TimeoutError):
        if (response := eventually(ended, 300)).is_success:
            return response.json()
    return None


def _request(index: int) -> dict[str, Any]:
    """One of the examples, under a name that its result must repeat. Every fiftieth is a batch of them."""

    def design(place: int) -> dict[str, Any]:
        body = json.loads(BODIES[(index + place) % len(BODIES)])
        body["signals"][0]["name"] = f"{index} {place}"
        return dict(body)

    return design(0) if index % 50 else {"designs": list(map(design, range(_BATCH)))}


def _others(service: Service, stop: threading.Event, done: Counter[str]) -> None:
    """Surveys, subband designs, uploads and a stream, in turn. `done` counts those that end, and those that do not."""
    capture, wideband = (EXAMPLES / "capture.csv").read_bytes(), (EXAMPLES / "wideband.json").read_bytes()
    upload = {"params": {"name": "capture.csv", "size": len(capture)}, "content": capture}
    with Client(service.url, retry_seconds=300) as client, client.stream([sb.Signal([1, 1])]) as stream:
        while not stop.is_set():
            survey = json.dumps(_ask(service, "POST", "/console/capture", **upload).json()["data"])
            for route, body in (("surveys", survey), ("subband-designs", wideband)):
                key = {"Idempotency-Key": f"{route} {done['uploads']}"}
                job = _outcome(
                    service, _ask(service, "POST", f"/v1/{route}", content=body, headers=key).headers["location"]
                )
                done[route if job and job["status"] == "succeeded" else "lost"] += 1
            done["uploads"] += 1
            for _ in range(20):
                done["frames" if np.allclose(stream.update(np.eye(2)).weights, 0.5) else "lost"] += 1


def _faults(service: Service, rng: random.Random) -> dict[str, Callable[[], object]]:
    store = Store(service.store_url())

    def kill(word: str) -> None:
        rng.choice(service.children(word)).kill()

    def for_a_second(start: str, end: str) -> None:
        store.redis.execute_command(*start.split())
        time.sleep(1)
        store.redis.execute_command(*end.split())

    def deny() -> None:
        name = rng.choice(["publish", "hset", "zadd", "zrem", "lrem", "lpush", "del", "hdel", "blmove"])
        for_a_second(f"ACL SETUSER default -{name}", f"ACL SETUSER default +{name}")

    def cut_power() -> None:
        (server,) = service.children("valkey-server")
        server.suspend()
        with max(service.data.glob("appendonlydir/*.incr.aof"), key=lambda path: path.stat().st_mtime).open(
            "ab"
        ) as log:
            log.write(bytes(4096))
        server.kill()

    def jump() -> None:
        store.redis.eval(_JUMP, 0, rng.choice([3600, -172_800]) * 10**6)

    return {f"{role} kills": partial(kill, word) for role, word in _VICTIMS.items()} | {
        "commands denied": deny,
        "demotions": partial(for_a_second, f"REPLICAOF 127.0.0.1 {free_port()}", "REPLICAOF NO ONE"),
        "damaged log tails": cut_power,
        "queues emptied": lambda: [queue.empty() for queue in store.queues.values()],
        "clock jumps": jump,
    }


def _harass(service: Service, stop: threading.Event, done: Counter[str]) -> None:
    rng = random.Random(0)
    faults = _faults(service, rng)
    while not stop.wait(rng.uniform(1, 3)):
        name = rng.choice(list(faults))
        with suppress(psutil.NoSuchProcess, redis.RedisError, IndexError, ValueError):  # its victim is already down
            faults[name]()
            done[name] += 1


def _growth_mb(service: Service, jobs: int) -> float:
    """Kills would hide a leak, so memory is watched in a calm spell: the largest growth of any worker."""

    def sizes_after(count: int) -> dict[int, int]:
        for index in range(count):
            _ask(service, "POST", "/v1/designs?wait=30", content=BODIES[index % len(BODIES)])
        return {child.pid: child.memory_info().rss for child in service.children(_VICTIMS["worker"])}

    eventually(lambda: len(_ask(service, "GET", "/v1/workers").json()) == 4)
    before, after = sizes_after(200), sizes_after(jobs)
    return max(after[pid] - size for pid, size in before.items()) / 1e6


def main() -> int:
    jobs, stop, suffered = arguments(__doc__, runs=5000).runs, threading.Event(), Counter[str]()
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder), workers=2) as service:

        def run(index: int) -> tuple[str, Any]:
            body = _request(index)
            options = {"json": body, "headers": {"Idempotency-Key": str(index)}}
            answer = _ask(service, "POST", "/v1/batches" if "designs" in body else "/v1/designs", **options)
            path = answer.raise_for_status().headers["location"]
            return path, _outcome(service, path)

        harasser = threading.Thread(target=_harass, args=(service, stop, suffered))
        other = threading.Thread(target=_others, args=(service, stop, others := Counter[str]()))
        harasser.start()
        other.start()
        try:
            with ThreadPoolExecutor(16) as pool:
                first = list(tqdm(pool.map(run, range(jobs)), total=jobs, mininterval=1))
        finally:
            stop.set()
            harasser.join()
            other.join()
        time.sleep(10)  # past any lease, so that a second run of a job would have happened by now
        changed = sum(job != _outcome(service, path) for path, job in first)
        families = text_string_to_metric_families(_ask(service, "GET", "/metrics").text)
        totals = {family.name: sum(sample.value for sample in family.samples) for family in families}
        answers, misplaced = defaultdict(set), 0
        for index, (path, job) in enumerate(first):
            items = [job] if job and "result" in job else []
            if job and not items:
                items = list(map(json.loads, _ask(service, "GET", f"{path}/results").text.splitlines()))
            for place, item in enumerate(items):
                if result := item["result"]:
                    answers[(index + place) % len(BODIES)].add(json.dumps(result["weights"]))
                    misplaced += result["signals"][0]["name"] != f"{index} {place}" or item.get("index", 0) != place
        growth = _growth_mb(service, jobs)

    faults = {
        "lost": sum(job is None for _, job in first) + others.pop("lost", 0) + (not others["frames"]),
        "not succeeded": sum(job["status"] != "succeeded" for _, job in first if job),
        "outcomes that changed": changed,
        "endings counted by the store, less jobs sent": int(totals["steadybeam_jobs"]) - jobs - 2 * others["uploads"],
        "results of another request": misplaced,
        "different answers to one request": sum(len(found) - 1 for found in answers.values()),
    }
    endings = Counter(job["error"]["code"] if job.get("error") else job["status"] for _, job in first if job)
    rows = dict(others) | dict(suffered) | {"jobs run again": int(totals["steadybeam_retries"])}
    memory = [f"worker memory growth over {jobs:,} more jobs, MB", f"{growth:.1f}"]
    table([f"{jobs:,} jobs", "count"], [*(rows | endings | faults).items(), memory])
    return int(any(faults.values()) or growth > _MOST_GROWTH_MB)


if __name__ == "__main__":
    sys.exit(main())
