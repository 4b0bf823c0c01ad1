"""Counters that workers add to in the store, and their Prometheus form. They survive restarts with the store."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

import orjson
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    InfoMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from worker.records import QUEUES, VERSION
from worker.store import Store

_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60, 600, float("inf"))
# The stored name, and the Prometheus name, help and labels.
_COUNTERS = {
    "jobs": ("jobs", "Jobs that have ended", ["queue", "status"]),
    "outcomes": ("design_outcomes", "Designs, in batches too, by success or error code", ["outcome"]),
    "warnings": ("warnings", "Results that carry this warning", ["code"]),
    "fallbacks": ("solver_fallbacks", "Designs on which the native solver gave up", []),
    "retries": ("retries", "Tasks queued again after their worker stopped", []),
}
_HISTOGRAMS = {
    "wait": ("queue_wait_seconds", "From submission to start", "queue"),
    "solve": ("solve_seconds", "Time in the worker per design", "model"),
}


class Tally:
    """Increments that travel with a result, so that both are stored or neither is."""

    def __init__(self) -> None:
        self._amounts: defaultdict[str, float] = defaultdict(float)

    def count(self, name: str) -> None:
        self._amounts[name] += 1

    def observe(self, name: str, label: str, seconds: float) -> None:
        self._amounts[f"{name}|{label}|{_BUCKETS[bisect_left(_BUCKETS, seconds)]}"] += 1
        self._amounts[f"{name}|{label}|sum"] += seconds

    def take(self) -> bytes:
        taken = orjson.dumps(self._amounts)
        self._amounts.clear()
        return taken


class StoreCollector(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        stored: defaultdict[str, dict[tuple[str, ...], float]] = defaultdict(dict)
        for field, amount in self._store.redis.hgetall("sb:metrics").items():
            name, *labels = field.decode().split("|")
            stored[name][tuple(labels)] = float(amount)
        for name, (public, text, names) in _COUNTERS.items():
            counter = CounterMetricFamily(f"steadybeam_{public}", text, labels=names)
            for values, amount in (stored[name] or ({} if names else {(): 0.0})).items():
                counter.add_metric(values, amount)
            yield counter
        for name, (public, text, label) in _HISTOGRAMS.items():
            histogram = HistogramMetricFamily(f"steadybeam_{public}", text, labels=[label])
            for value in sorted({labels[0] for labels in stored[name]}):
                counts = accumulate(stored[name].get((value, str(edge)), 0.0) for edge in _BUCKETS)
                edges = [str(float(edge)).replace("inf", "+Inf") for edge in _BUCKETS]
                histogram.add_metric([value], list(zip(edges, counts, strict=True)), stored[name][value, "sum"])
            yield histogram
        depth = GaugeMetricFamily("steadybeam_queue_depth", "Designs, or chunks of batches, waiting", labels=["queue"])
        live = GaugeMetricFamily("steadybeam_workers", "Worker processes that are warm and alive", labels=["queue"])
        workers = self._store.workers()
        for queue in QUEUES:
            depth.add_metric([queue], self._store.queues[queue].count)
            live.add_metric([queue], sum(worker["queue"] == queue for worker in workers))
        yield from (depth, live, InfoMetricFamily("steadybeam_build", "The release", {"version": VERSION}))
