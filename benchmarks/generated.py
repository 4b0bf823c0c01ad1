"""The native solver against C that qocogen generates for that very problem, and what a second BLAS thread gives."""

import contextlib
import io
import os
import struct
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
import qocogen
from scipy import sparse

from benchmarks.harness import median_seconds, milliseconds, table
from benchmarks.scenes import formulate_request, timed_scene
from benchmarks.solver import verified_weights
from steadybeam._types import Complex, Real
from steadybeam.solvers import native
from steadybeam.weights.problem import build_program
from worker.processes import THREAD_SETTINGS


def _real(matrix: Complex) -> Real:
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def against_generated(model: str, signals: int) -> list[object]:
    """Each side's best of 1,000 solves. With one variance for all elements, the signals can share one cone."""
    request = timed_scene(model, 12, 0, signals)
    program = build_program(formulate_request(request))
    size = 2 * len(program.cost.root)
    # The variables are w and a bound t on its norm: Re(aᴴw) − spread · t ≥ level, and ‖w‖ ≤ t.
    planes = [[*-m.steering.real, *-m.steering.imag, np.asarray(m.spread)[0]] for m in program.margins]
    rows = sparse.csc_matrix(np.vstack([planes, -np.roll(np.eye(size + 1), 1, axis=0)]))
    sides = np.array([*(-margin.level for margin in program.margins), *np.zeros(size + 1)])
    quadratic = sparse.csc_matrix(np.triu(np.pad(2 * _real(program.cost.matrix), (0, 1))))
    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stdout(io.StringIO()):
        problem = quadratic, np.zeros(size + 1), None, None, rows, sides, signals, 1, [size + 1]
        qocogen.generate_solver(size + 1, len(sides), 0, *problem, name, "solver")
        folder = Path(name, "solver")
        driver = folder / "runtest.c"
        driver.write_text(driver.read_text().replace("verbose = 1", "verbose = 0"))
        subprocess.run(["cc", "-O3", "-march=native", *folder.glob("*.c"), "-lm", "-o", "run"], cwd=folder, check=True)
        subprocess.run(["./run"], cwd=folder, check=True, capture_output=True)
        _, power, theirs = struct.unpack("<Bdd", (folder / "result.bin").read_bytes())
    assert abs(power / program.cost.power(verified_weights(request)) - 1) < 1e-5
    ours, whole = (
        min(timeit.repeat(call, number=1, repeat=1000))
        for call in (lambda: native.solve(program), lambda: verified_weights(request))
    )
    return [model, signals, milliseconds(ours), milliseconds(whole), milliseconds(theirs), f"{theirs / ours:.1f}×"]


def seconds_of(model: str, elements: int) -> float:
    request = timed_scene(model, elements, 500)
    return median_seconds(lambda: verified_weights(request), 1.0)


def with_threads(model: str, elements: int) -> list[object]:
    code = f"import numpy, scipy.linalg, benchmarks.generated as g; print(g.seconds_of({model!r}, {elements}))"
    one, two = (
        float(
            subprocess.check_output(
                [sys.executable, "-c", code], env=os.environ | dict.fromkeys(THREAD_SETTINGS, count)
            )
        )
        for count in "12"
    )
    return [model, elements, milliseconds(one), milliseconds(two), f"{one / two:.2f}×"]


def main() -> None:
    header = ["model", "signals", "our solve, ms", "with checks", "generated C, ms", "ratio"]
    table(header, (against_generated(*case) for case in (("gaussian", 1), ("gaussian", 4), ("moment", 4))))
    cases = (("gaussian", 256), ("wasserstein", 256), ("gaussian", 1024))
    table(["model", "M", "one thread, ms", "two threads", "speed-up"], (with_threads(*case) for case in cases))


if __name__ == "__main__":
    main()
