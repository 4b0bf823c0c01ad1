"""A wideband request, checked: each band's request and data on demand."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.calibrated.array import CalibratedArray
from steadybeam.arrays.geometry import Array, MeasuredArray, build_manifold
from steadybeam.arrays.manifold import Manifold
from steadybeam.data.sampling import Sample, condition_sample
from steadybeam.errors import InputError, within
from steadybeam.modes.intake import Inputs, read_request
from steadybeam.modes.wideband import sharing
from steadybeam.modes.wideband.across import REACH, build_band_limits, retune_steering
from steadybeam.modes.wideband.aliasing import has_grating_lobe
from steadybeam.modes.wideband.data import split_into_bands
from steadybeam.modes.wideband.requests import BandRequests
from steadybeam.modes.wideband.sharing import PooledBand
from steadybeam.modes.wideband.talkers import Talkers, have_strayed, learn_talkers
from steadybeam.modes.wideband.transform import Transform
from steadybeam.numerics import checks
from steadybeam.request import Request, Signal, Subbands
from steadybeam.result import Notice
from steadybeam.specification.arrays import check_array
from steadybeam.specification.signals import is_pilot_only
from steadybeam.specification.types import Specification

# A band is silent below this share of the strongest band's power.
_SILENT = 1e-13
# The array's faults are looked for in this many bands.
_DIAGNOSED = 5
# Bands share what they know on arrays up to this size. Larger ones learn enough from each band alone.
_MOST_SHARING = 64
# A band in which this share of the chance correlation would be left is better off alone.
_MOST_LEFT = 0.9
# A band of a time record is raised by at most this factor, 2 dB, where no promise needs it. More would colour it.
_FLAT = 1.26
# Talkers are learned from this many samples of all channels, and this share of R stays for interferers that they lack.
_MOST_LEARNED, _BEYOND_EXCERPT = 1 << 22, 1e-3


class BandPlan:
    """Raises `InputError` for what is wrong in every band. `typical` are the inputs of a band in which nothing is."""

    def __init__(self, request: Request, subbands: Subbands, needs_signals: bool = True) -> None:
        self._needs_signals = needs_signals
        self.data = split_into_bands(request, subbands, count_band_channels(request))
        self.grid, self.count = self.data.grid, len(self.data.grid.order)
        self.requests = BandRequests(request, self.count)
        if request.hardware is not None and self.grid.sampling:
            raise InputError("hardware", "does not apply to a time record, whose filter taps are digital")
        if request.array is not None and self.grid.frequencies_hz[0] < 0:
            field = "subbands.from_hz" if self.grid.sampling else "subbands.frequencies_hz"
            raise InputError(field, "must be absolute frequencies, and so not negative, for an array in metres")
        self.powers: Real = np.einsum("fmm->f", self.data.covariances).real
        self.silent = np.abs(self.powers) <= _SILENT * self.powers.max()
        self.at_zero = (self.grid.frequencies_hz == 0) & (request.array is not None)
        self.usable = np.flatnonzero(~self.silent & ~self.at_zero)
        # The bands that do not hold a pilot which stands in for a direction.
        self.unheard = lacking = {
            band
            for number, pilots in (self.data.pilots or {}).items()
            if is_pilot_only(request.signals[number])
            for band, pilot in enumerate(pilots)
            if pilot is None
        }
        if heard := sorted(set(self.usable.tolist()) - self.unheard):
            self.usable = np.array(heard)
        # The signal fades into the band beside one that holds it, and that band borrows its neighbour's vector.
        sides = {band + step: band for band in heard for step in (1, -1)}
        self._lenders = {band: sides[band] for band in lacking if band in sides}
        self.unheard = lacking - self._lenders.keys()
        if not len(self.usable):
            field = "snapshots" if request.covariance is None else "covariance"
            raise InputError(field, "is all zero in every band above 0 Hz: it holds no signal and no noise")
        self.probes = self.usable[
            np.unique(np.linspace(0, len(self.usable), _DIAGNOSED + 2)[1:-1].astype(int))
        ].tolist()
        self.typical_band, self.typical = self._find_typical()

    def prepare(self) -> None:
        """Do now what all bands share, so that it counts against none of them."""
        _ = self.talkers[0] or self.pooled, self.may_alias

    def request(self, band: int) -> Request:
        # At 0 Hz all elements are in phase, as they are at any frequency that is low enough.
        frequency = float(self.grid.frequencies_hz[band]) or 1e-9
        request = self.requests.at(frequency, int(self.grid.order[band]))
        if pilots := self.data.pilots:
            signals = [self._apply_pilot(s, n, band) if n in pilots else s for n, s in enumerate(request.signals)]
            # A pilot says that its signal is in the data, also in a band that cannot use it.
            objective = "sinr" if request.objective == "auto" else request.objective
            request = replace(request, signals=signals, objective=objective)
        return request

    def _apply_pilot(self, signal: Signal, number: int, band: int) -> Signal:
        assert self.data.pilots is not None
        if (pilot := self.data.pilots[number][band]) is not None:
            return replace(signal, pilot=pilot.samples, pilot_known=pilot.known)
        vector = signal.steering_vector
        if is_pilot_only(signal) and (lender := self._lenders.get(band)) is not None:
            with suppress(InputError):
                spec = self.read_band(lender).spec
                vector = spec.channels.expand(spec.signals[number].steering)
        return replace(signal, pilot=None, pilot_known=None, steering_vector=vector)

    def read_band(self, band: int, request: Request | None = None) -> Inputs:
        """The band's own data under its own request, or under this one."""
        request, count = request or self.request(band), self.data.snapshot_count
        snapshots = None if self.data.snapshots is None else self.data.snapshots[band]
        independence = 1.0 if snapshots is None or count is None else min(count / len(snapshots), 1.0)
        sample = Sample("covariance", self.data.covariances[band], count, snapshots, [], independence)
        is_ordered = self.grid.sampling is None and self.grid.bundle == 1
        spec, covariance = read_request(
            request,
            lambda *_: replace(condition_sample(sample, request), is_in_time_order=is_ordered),
            self._needs_signals,
        )
        return Inputs(spec._replace(max_boost=_FLAT) if self.grid.sampling else spec, covariance)

    def extend_limits(self, band: int, spec: Specification) -> Specification:
        """With the limits that make a time record's taps as good as its bands."""
        if (sampling := self.grid.sampling) is None:
            return spec
        centre, reach = float(self.grid.frequencies_hz[band]), REACH * (sampling.to_hz - sampling.from_hz) / self.count
        sides = [centre - reach, centre + reach] if spec.manifold is not None and (spec.nulls or spec.sidelobes) else []
        beside = [self.manifold(side, band).select_channels(spec.channels.live) for side in sides if side > 0]
        return spec._replace(limits=[*spec.limits, *build_band_limits(spec, beside)])

    def manifold(self, frequency_hz: float, band: int) -> Manifold:
        array = self.requests.array_at(frequency_hz, int(self.grid.order[band]))
        manifold = check_array(array, self.requests.request.attitude_deg).manifold
        assert manifold is not None
        return manifold

    def _find_typical(self) -> tuple[int, Inputs]:
        errors = []
        for band in (*self.probes, int(self.powers.argmax())):
            try:
                return band, self.read_band(band)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    @cached_property
    def may_alias(self) -> bool:
        """False if the highest band has no grating lobe, since no lower one then has."""
        with suppress(InputError):
            return has_grating_lobe(self.read_band(int(self.usable[-1])).spec)
        return True

    @cached_property
    def talkers(self) -> tuple[dict[int, Talkers], list[Notice]]:
        """By band, the real vectors of wanted signals that pause, and what is to be said of them."""
        typical, record, bands = self.typical.spec, self.data.record, self.usable.tolist()
        if record is None or self.data.pilots or typical.objective != "sinr" or not typical.use_waveform:
            return {}, []
        if len(bands) < sharing.FEWEST_BANDS or any(signal.in_data is False for signal in typical.signals):
            return {}, []
        live, length, notices = typical.channels.live, min(len(record), _MOST_LEARNED // record.shape[1]), []
        with suppress(InputError, ValueError, np.linalg.LinAlgError):
            bins = Transform(self.grid, length, brief=True).windows(lambda start, stop: record[start:stop], length)
            bins, stated = bins[bands][..., live], np.array([self._steer(band) for band in bands])
            found, some = learn_talkers(bins, stated), slice(None, None, len(bands) // 16 + 1)
            if (
                found
                and typical.manifold
                and have_strayed(found.vectors[some], stated[some], self._look_around(bands[some]))
            ):
                found = learn_talkers(bins, stated, trust=0)
                message = (
                    "the talker that is heard best lies elsewhere than stated, so no echoes were learned: check "
                    "its direction"
                )
                notices.append(Notice("other_talker", message))
            if found:
                whole = self.data.covariances[bands][:, live][:, :, live]
                matrices = found.interference + _BEYOND_EXCERPT * whole * (
                    self.data.snapshot_count is None or self.data.snapshot_count > 2 * found.snapshots
                )
                return {
                    band: Talkers(found.vectors[n], found.powers[n], matrices[n], found.snapshots)
                    for n, band in enumerate(bands)
                }, notices
        return {}, notices

    def _look_around(self, bands: list[int]) -> Complex:
        """Steering vectors (F, n, M) all round the horizon, and above it."""
        manifolds = (self.manifold(float(self.grid.frequencies_hz[band]), band) for band in bands)
        live, azimuths = self.typical.spec.channels.live, np.arange(-180, 180, 5)
        return np.array(
            [each.steer(azimuths, [[0], [30]], strict=False).reshape(-1, each.channels)[:, live] for each in manifolds]
        )

    def _steer(self, band: int) -> list[Complex]:
        ways = [signal.direction for signal in self.typical.spec.signals if signal.direction]
        if len(ways) < len(self.typical.spec.signals):
            return [signal.steering for signal in self.read_band(band).spec.signals]
        manifold = self.manifold(float(self.grid.frequencies_hz[band]), band).select_channels(
            self.typical.spec.channels.live
        )
        return [retune_steering(way, manifold) for way in ways]

    @cached_property
    def pooled(self) -> dict[int, PooledBand]:
        """By band, what the others tell it."""
        typical, count, bands = self.typical.spec, self.data.snapshot_count, self.usable.tolist()
        ways = [signal.direction for signal in typical.signals if signal.direction and signal.pilot is None]
        live, enough = typical.channels.live, len(bands) >= sharing.FEWEST_BANDS and len(ways) == len(typical.signals)
        if (
            typical.objective == "power"
            or not count
            or count < 2 * typical.channels.live_count
            or not enough
            or not 2 < typical.channels.live_count <= _MOST_SHARING
        ):
            return {}
        frequencies, covariances = self.grid.frequencies_hz[bands], self.data.covariances[bands][:, live][:, :, live]
        with suppress(InputError, np.linalg.LinAlgError):  # the band that is at fault says so
            manifolds = [
                self.manifold(float(self.grid.frequencies_hz[band]), band).select_channels(live) for band in bands
            ]
            wanted = np.array([[retune_steering(way, manifold) for way in ways] for manifold in manifolds])
            stated = np.array([[way.azimuth_deg, way.elevation_deg] for way in ways])
            shared = sharing.pool_bands(covariances, frequencies, manifolds, wanted, stated, count)
            return {band: found for band, found in zip(bands, shared, strict=True) if found.chance_share < _MOST_LEFT}
        return {}


def count_band_channels(request: Request) -> int | None:
    """Where the array or a steering vector tells."""
    with within("array"):
        if isinstance(array := request.array, CalibratedArray):
            return build_manifold(array).channels
        if isinstance(array, Array) and not isinstance(array, MeasuredArray):
            plain = replace(array, frequency_hz=array.frequency_hz or 1.0, channel_gains=None, coupling=None)
            return len(plain.positions()) if array.subarrays is None else int(np.atleast_2d(array.subarrays).shape[-2])
    for signal in checks.sequence("signals", request.signals, Signal):
        if signal.steering_vector is not None:
            shape = checks.complex_array("signals[0].steering_vector", np.nan_to_num(signal.steering_vector)).shape
            return int(max(shape) if 1 in shape else shape[-1])
    return None
