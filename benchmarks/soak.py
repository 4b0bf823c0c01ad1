"""Jobs flow while the workers, the store and the API are killed at random. None may be lost or end twice."""

import json
import random
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families
from tqdm import tqdm

from benchmarks.harness import arguments, table
from benchmarks.live import Service, eventually
from service.examples_folder import EXAMPLES

BODIES = [(EXAMPLES / f"{name}.json").read_bytes() for name in ("paper", "sidelobes", "nominal", "wasserstein")]
_VICTIMS = {"worker": "worker.solver", "store": "valkey-server", "API": "service.app"}
_MOST_GROWTH_MB = 5


def _ask(service: Service, method: str, path: str, **options: Any) -> httpx.Response:
    def attempt() -> httpx.Response | None:
        response = service.http.request(method, path, **options)
        return None if response.status_code in (429, 503) else response

    return eventually(attempt, 300)


def _outcome(service: Service, job_id: str) -> Any:
    """The ended job, or None if it is gone or has not ended within five minutes."""

    def ended() -> httpx.Response | None:
        response = _ask(service, "GET", f"/v1/designs/{job_id}?wait=30")
        return response if not response.is_success or response.json()["finished_at"] else None

    with suppress(TimeoutError):
        if (response := eventually(ended, 300)).is_success:
            return response.json()
    return None


def _harass(service: Service, stop: threading.Event, kills: Counter[str]) -> None:
    rng = random.Random(0)
    while not stop.wait(rng.uniform(1, 4)):
        role = rng.choice(list(_VICTIMS))
        with suppress(psutil.NoSuchProcess, IndexError):
            rng.choice(service.children(_VICTIMS[role])).kill()
            kills[role] += 1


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
    jobs, stop, kills = arguments(__doc__, runs=5000).runs, threading.Event(), Counter[str]()
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder), workers=2) as service:

        def run(index: int) -> tuple[str, Any]:
            options = {"content": BODIES[index % len(BODIES)], "headers": {"Idempotency-Key": str(index)}}
            job_id = _ask(service, "POST", "/v1/designs", **options).raise_for_status().json()["id"]
            return job_id, _outcome(service, job_id)

        harasser = threading.Thread(target=_harass, args=(service, stop, kills))
        harasser.start()
        try:
            with ThreadPoolExecutor(16) as pool:
                first = list(tqdm(pool.map(run, range(jobs)), total=jobs, mininterval=1))
        finally:
            stop.set()
            harasser.join()
        time.sleep(10)  # past any lease, so that a second run of a job would have happened by now
        changed = sum(job != _outcome(service, job_id) for job_id, job in first)
        families = text_string_to_metric_families(_ask(service, "GET", "/metrics").text)
        totals = {family.name: sum(sample.value for sample in family.samples) for family in families}
        answers = defaultdict(set)
        for index, (_, job) in enumerate(first):
            if job and job["result"]:
                answers[index % len(BODIES)].add(json.dumps(job["result"]["weights"]))
        growth = _growth_mb(service, jobs)

    faults = {
        "lost": sum(job is None for _, job in first),
        "outcomes that changed": changed,
        "endings counted by the store, less jobs sent": int(totals["steadybeam_jobs"]) - jobs,
        "different answers to one request": sum(len(found) - 1 for found in answers.values()),
    }
    endings = Counter(job["error"]["code"] if job["error"] else job["status"] for _, job in first if job)
    rows = {f"{role} kills": count for role, count in kills.items()} | {
        "jobs run again": int(totals["steadybeam_retries"])
    }
    memory = [f"worker memory growth over {jobs:,} more jobs, MB", f"{growth:.1f}"]
    table([f"{jobs:,} jobs", "count"], [*(rows | endings | faults).items(), memory])
    return int(any(faults.values()) or growth > _MOST_GROWTH_MB)


if __name__ == "__main__":
    sys.exit(main())
