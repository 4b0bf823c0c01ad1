"""Compiled kernels give what their plain NumPy gives."""

import runpy

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.receivers import study
from benchmarks.tracking import SIGNALS, Scene
from steadybeam.jit import marks
from steadybeam.jit.cache import compile_cached, compute_fingerprint
from steadybeam.solvers import compilation
from tests.support import assert_close


def outcomes():
    tracker = sb.Tracker(SIGNALS, array=sb.LineArray(8, 0.5), objective="sinr", snapshot_count=50)
    results = [tracker.update(frame.covariance) for frame in Scene(8, 50, 20, 2).frames(12)]
    requests = (study.reception(study.at_random(seed), seed).request() for seed in range(20))
    return results + [sb.design(**request, objective="sinr") for request in requests]


def test_every_kernel_gives_the_same_designs_compiled_and_plain(monkeypatch):
    compilation.finish()
    used, every = set(), set(marks.COMPILED)

    class Unloaded(dict):
        def get(self, function, plain):
            used.add(function)
            return plain

    compiled = outcomes()
    monkeypatch.setattr(marks, "COMPILED", Unloaded())
    for plain, fast in zip(outcomes(), compiled, strict=True):
        assert_close(fast.weights, plain.weights, 1e-4)
        assert [notice.code for notice in fast.warnings] == [notice.code for notice in plain.warnings]
    assert used == every


@pytest.mark.parametrize("layout", [np.asfortranarray, lambda matrix: np.broadcast_to(matrix, (2, 8, 8))[1]])
def test_any_layout_and_read_only_data_will_do(layout):
    compilation.finish()
    tracker, twin = (sb.Tracker(SIGNALS, array=sb.LineArray(8, 0.5), objective="sinr") for _ in range(2))
    for frame in Scene(8, 500, 10).frames(3):
        assert_close(tracker.update(layout(frame.covariance)).weights, twin.update(frame.covariance).weights)


def test_the_cache_of_a_kernel_follows_a_constant_of_a_kernel_that_it_calls(monkeypatch):
    follow = next(mark.function for mark in marks.MARKS.values() if mark.function.__name__ == "_advance")
    before = compute_fingerprint(follow)
    monkeypatch.setattr("steadybeam.estimation.leakage.kalman.REAL", 1.0)
    assert compute_fingerprint(follow) != before


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_of_the_cache_that_is_cut_to_nothing_is_compiled_again(tmp_path, suffix):
    (tmp_path / "twice.py").write_text("def twice(x):\n    return 2 * x\n")

    def compile_afresh():
        return compile_cached(runpy.run_path(str(tmp_path / "twice.py"), run_name=__name__)["twice"])(3)

    assert compile_afresh() == 6
    (damaged,) = tmp_path.rglob(f"*.{suffix}")
    damaged.write_bytes(b"")
    assert compile_afresh() == 6
    assert damaged.stat().st_size
