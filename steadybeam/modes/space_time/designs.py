"""A space-time design, step by step: check the request, train a bank, detect, and report."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from steadybeam.estimation.health.diagnosis import warn_of_duplicates
from steadybeam.jobs import JobKind
from steadybeam.modes.space_time.bank import Bank, train_bank
from steadybeam.modes.space_time.detection import detect_targets
from steadybeam.modes.space_time.plan import CubePlan, plan_cube
from steadybeam.modes.space_time.training import changes_with_range
from steadybeam.request import Options, Request, Signal, SpaceTime
from steadybeam.result import Detection, Notice, SpaceTimeResult

MOST_DETECTIONS = 10_000


def design_space_time(
    covariance: ArrayLike | None = None,
    signals: Sequence[Signal] = (),
    *,
    space_time: SpaceTime | Mapping[str, Any],
    **options: Unpack[Options],
) -> SpaceTimeResult:
    """A bank of weights over channels and pulses, a threshold for each filter, and the targets that pass it.

    `snapshots` is a pulse-compressed cube of range cells × channels × pulses. Each signal is a look direction, and is
    designed for by itself. A filter that cannot be designed gets a fallback, and an error is raised only if none can.
    """
    return design_bank(plan_cube(Request(covariance, signals, **options), space_time))


def design_bank(plan: CubePlan) -> SpaceTimeResult:
    everything = np.flatnonzero(plan.holes.cells)
    cells, tested = (everything, everything) if plan.cell is None else (plan.around(plan.cell), np.array([plan.cell]))
    bank = train_bank(plan, cells, tested)
    by_look = list(zip(*bank.filters, strict=True))
    bins = tuple(each.report for row in by_look for each in row)
    failures = [each.failure for row in by_look for each in row]
    if all(failures) and (failure := failures[len(failures) // 2]):
        raise type(failure)(f"no filter can be designed: {failure}")
    is_local = plan.cell is None and plan.training_cells is not None
    found = sorted(
        _detect_locally(plan) if is_local else detect_targets(plan, bank, tested), key=lambda each: -each.snr_db
    )
    weights = np.zeros((len(by_look), len(plan.dopplers_hz), plan.spec.channels.total, plan.cube.shape[2]), complex)
    weights[:, :, plan.spec.channels.live] = [[each.weights for each in row] for row in by_look]
    return SpaceTimeResult(
        dopplers_hz=plan.dopplers_hz,
        weights=weights,
        threshold=np.array([[each.threshold for each in row] for row in by_look]),
        bins=bins,
        censored=tuple(bank.censored.tolist()),
        detections=tuple(found[:MOST_DETECTIONS]),
        warnings=tuple(_gather_warnings(plan, bank, len(cells), len(found))),
    )


def _detect_locally(plan: CubePlan) -> Iterator[Detection]:
    """Stretches of half the training window, each judged by a bank that is trained on the cells about it."""
    assert plan.training_cells is not None
    sound, size = np.flatnonzero(plan.holes.cells), plan.training_cells + plan.guard_cells + 1
    for places in np.array_split(np.arange(len(sound)), -(-2 * len(sound) // size)):
        first, tested = max(min(int(places.mean()) - size // 2, len(sound) - size), 0), sound[places]
        yield from detect_targets(plan, train_bank(plan, sound[first : first + size], tested), tested)


def _gather_warnings(plan: CubePlan, bank: Bank, cells: int, found: int) -> Iterator[Notice]:
    """Each kind once."""
    yield from (
        notice for notice in (*plan.covariance.notices, *plan.spec.notices) if notice.code != "diagonal_loading"
    )
    yield from (*plan.holes.notices, *warn_of_duplicates(plan.covariance))
    if plan.spec.objective != "auto":
        yield Notice("option_ignored", "objective does not apply to a cube, whose targets are left out of the training")
    if plan.training_cells is None and changes_with_range(plan.cube[plan.holes.cells], plan.guard_cells // 2 + 2):
        message = (
            "the clutter changes with range, so filters trained on all cells may miss targets and give false ones: "
            f"train nearby, with training_cells of about {6 * plan.cube.shape[1]}"
        )
        yield Notice("uneven_clutter", message)
    filters, messages = [each for row in bank.filters for each in row], defaultdict[str, list[str]](list)
    for report in (each.report for each in filters):
        place = f"At look {report.signal} and {report.doppler_hz:g} Hz"
        for notice in [Notice("bin_fallback", report.error.message)] if report.error else report.warnings:
            messages[notice.code].append(f"{place}: {notice.message}")
    for code, texts in messages.items():
        yield Notice(code, f"in {len(texts)} of {len(filters)} filters. {texts[len(texts) // 2]}")
    if (rate := float(np.mean([each.rate for each in filters]))) > 2 * plan.false_alarm:
        message = (
            "the clutter's power varies from cell to cell, so the thresholds were raised. Spikes stronger than any in "
            f"these cells can still give false alarms at up to about {rate:.0e}: give more cells, or training_cells"
        )
        yield Notice("heavy_tails", message)
    if (kept := cells - len(bank.censored)) < 2 * plan.cube.shape[1]:
        message = f"{kept} training cells for {plan.cube.shape[1]} channels cost 3 dB or more, and raise the thresholds"
        yield Notice("few_snapshots", message)
    if found > MOST_DETECTIONS:
        yield Notice("many_detections", f"the strongest {MOST_DETECTIONS:,} of {found:,} are listed: lower false_alarm")


SPACE_TIME_DESIGN = JobKind("space_time_design", "space-time-designs", design_space_time)
