"""The native solver against CVXPY with Clarabel, on hard random problems."""

import sys
from collections import Counter
from dataclasses import replace

import steadybeam as sb
from benchmarks.harness import arguments, in_parallel, table
from benchmarks.scenes import formulate_request, hard_scene
from steadybeam.request import Request
from steadybeam.weights.continuous import solve_continuous
from steadybeam.weights.infeasibility import explain_infeasibility

FALLBACK, DISAGREE = "native gives up, so auto falls back", "DISAGREE"


def compare(request: Request) -> str:
    """Both answers have passed the NumPy checks, so a lower power, or weights against a refusal, is better."""
    problem, powers = formulate_request(request), dict[str, float | None]()
    for solver in ("native", "clarabel"):
        try:
            found = solve_continuous(problem._replace(solver=solver))
        except sb.SolverFailedError:
            continue
        powers[solver] = found and problem.cost.power(found.weights)
    if "native" not in powers:
        return FALLBACK
    ours = powers["native"]
    if "clarabel" not in powers:
        return f"native certifies {'infeasibility' if ours is None else 'weights'}; the reference fails"
    theirs = powers["clarabel"]
    if ours is None:
        return "both infeasible" if theirs is None else DISAGREE
    if theirs is None or ours < theirs * (1 - 1e-6):
        return "native verifiably better"
    return "powers within 1e-6" if ours <= theirs * (1 + 1e-6) else DISAGREE


def run(seed: int) -> list[tuple[str, str]]:
    """One problem. If it is infeasible by its targets, also the same just inside and just outside the boundary."""
    request = hard_scene(seed)
    outcomes = [("random", compare(request))]
    if outcomes[0][1] == "both infeasible" and (
        edge := explain_infeasibility(formulate_request(request), None).max_reliability
    ):
        for kind, target in (("barely feasible", edge), ("barely infeasible", edge + (1 - edge) * 0.005)):
            signals = [replace(signal, reliability=target) for signal in request.signals]
            outcomes.append((kind, compare(replace(request, signals=signals))))
    return outcomes


def main() -> int:
    options = arguments(__doc__, runs=2000)
    counts = Counter(outcome for part in in_parallel(run, range(options.runs), options.processes) for outcome in part)
    kinds, verdicts = ("random", "barely feasible", "barely infeasible"), sorted({verdict for _, verdict in counts})
    table(["outcome", *kinds], ([verdict, *(counts[kind, verdict] for kind in kinds)] for verdict in verdicts))
    fallbacks = sum(counts[kind, FALLBACK] for kind in kinds) / counts.total()
    print(f"\n{counts.total()} problems, {fallbacks:.2%} fallbacks")
    return int(DISAGREE in verdicts or fallbacks >= 0.005)


if __name__ == "__main__":
    sys.exit(main())
