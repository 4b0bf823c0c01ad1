"""The pilots of a time record: found once in the whole record, and then cut into bands beside their snapshots."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from steadybeam._types import Complex
from steadybeam.constraints.signals import Pilot
from steadybeam.data.sampling import sample_covariance
from steadybeam.errors import InputError, within
from steadybeam.estimation.pilots.fit import locate_pilot
from steadybeam.estimation.pilots.intake import check_pilot
from steadybeam.modes.wideband.grid import Grid
from steadybeam.modes.wideband.transform import Transform
from steadybeam.request import Request, Signal
from steadybeam.result import Notice, PilotReport
from steadybeam.specification.signals import is_pilot_only

# How often independent bins would let a pilot seem to be in a band that lacks it. Overlapping ones do so more often.
_CHANCE = 1e-9
# Fewer samples of a pilot than this match a band's data by chance.
_FEWEST_ROWS = 12


class BandPilots(NamedTuple):
    """`covered` rows of the record hold all the pilots. `snapshots` are each band's from those rows."""

    pilots: dict[int, list[Pilot | None]]
    places: dict[int, PilotReport]
    snapshots: list[Complex] | None = None
    covered: int | None = None


def split_pilots(signals: Sequence[Signal], grid: Grid, record: Complex, notices: list[Notice]) -> BandPilots:
    waves, places = _synchronise_pilots(signals, record)
    if not waves:
        return BandPilots({}, {})
    rows = np.flatnonzero(np.all([np.isfinite(wave) for wave in waves.values()], axis=0))
    if not len(rows) or len(rows) <= np.ptp(rows):
        cause = "must have no gaps in a time record, and must share its samples with any other signal's pilot"
        raise InputError(f"signals[{max(waves)}].pilot", cause)
    joined, elements = np.column_stack([record[rows], *(wave[rows] for wave in waves.values())]), record.shape[1]
    bins = Transform(grid, len(record), len(rows)).snapshots(lambda start, stop: joined[start:stop], len(rows))
    if (fewest := min(map(len, bins))) < _FEWEST_ROWS:
        notices += [_too_short(signals[number], number, fewest) for number in waves]
        return BandPilots({number: [None] * len(bins) for number in waves}, {}, None, len(rows))
    by_band = {number: _keep_heard_bands(bins, elements, column) for column, number in enumerate(waves, elements)}
    return BandPilots(by_band, places, [each[:, :elements] for each in bins], len(rows))


def _synchronise_pilots(
    signals: Sequence[Signal], record: Complex
) -> tuple[dict[int, Complex], dict[int, PilotReport]]:
    """Each pilot as it lies in the record, with NaN elsewhere. One that is not found is left to the bands."""
    waves, places = dict[int, Complex](), dict[int, PilotReport]()
    if all(signal.pilot is None for signal in signals):
        return waves, places
    covariance = sample_covariance(Request(snapshots=record), record.shape[1])
    for number, signal in enumerate(signals):
        if signal.pilot is None:
            continue
        with within(f"signals[{number}]"):
            pilot = check_pilot(signal.pilot, signal.pilot_known, covariance)
        wave = waves[number] = np.full(len(record), np.nan, np.complex128)
        if found := locate_pilot(covariance, pilot.samples, pilot.known):
            first = int(np.abs(found.starts).argmin())
            places[number] = PilotReport(float(found.starts[first]), found.offset)
        # A wave takes some samples to cross the array. That is the channel's own delay, and each band's to fit.
        if found and (abs(places[number].start) >= 1 or found.offset):
            wave[found.rows] = found.paths[first]
        else:
            wave[np.flatnonzero(pilot.known)] = pilot.samples[pilot.known]
    return waves, places


def _too_short(signal: Signal, number: int, rows: int) -> Notice:
    """Raises if the signal cannot do without its pilot."""
    field = f"signals[{number}].pilot"
    cause = f"gives a band only {rows} samples, of the {_FEWEST_ROWS} that it needs: lengthen it or use fewer bands"
    if is_pilot_only(signal):
        raise InputError(field, cause)
    return Notice("pilot_not_found", f"{field} was not used, since it {cause}")


def _keep_heard_bands(bins: list[Complex], elements: int, column: int) -> list[Pilot | None]:
    """A pilot's bins in the bands that hold it, or in all if none does. A false find would pass an interferer."""

    def is_heard(rows: Complex) -> bool:
        if len(rows) < 2 * elements:
            return True
        pilot = rows[:, column]
        left = pilot - rows[:, :elements] @ np.linalg.lstsq(rows[:, :elements], pilot)[0]
        share = np.vdot(left, left).real / (np.vdot(pilot, pilot).real + 1e-300)
        return bool(pilot.any() and betainc(len(rows) - elements, elements, min(float(share), 1)) < _CHANCE)

    heard = [is_heard(rows) for rows in bins]
    return [
        Pilot(rows[:, column], np.ones(len(rows), bool)) if found or not any(heard) else None
        for rows, found in zip(bins, heard, strict=True)
    ]
