"""A wideband request, checked: each band's scene on demand."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.geometry import Array, MeasuredArray, manifold_of
from steadybeam.arrays.manifold import Manifold
from steadybeam.data.sampling import Sampled, conditioned
from steadybeam.errors import InputError, within
from steadybeam.estimation.pilots.intake import stands_in
from steadybeam.modes.wideband import sharing
from steadybeam.modes.wideband.across import REACH, further_limits, steering_at
from steadybeam.modes.wideband.aliasing import has_grating_lobe
from steadybeam.modes.wideband.data import band_data
from steadybeam.modes.wideband.pauses import pauses_of
from steadybeam.modes.wideband.requests import BandRequests
from steadybeam.modes.wideband.transform import Transform
from steadybeam.numerics import checks
from steadybeam.request import Request, Signal, Subbands
from steadybeam.specification.specify import prepare
from steadybeam.specification.types import Conditioned, Scene, Shared

# A band is silent below this share of the strongest band's power.
_SILENT = 1e-13
# The array's faults are looked for in this many bands.
_DIAGNOSED = 5
# Bands share what they know on arrays up to this size. Larger ones learn enough from each band alone.
_MOST_SHARING = 64
# A band in which this share of the chance correlation would be left is better off alone.
_MOST_LEFT = 0.9
# Pauses are sought in this many samples of all channels, and this share of R stays for interferers that they lack.
_MOST_WEIGHED, _BESIDE_PAUSES = 1 << 22, 1e-3


class Plan:
    """Raises `InputError` for what is wrong in every band. `typical` is the scene of a band in which nothing is."""

    def __init__(self, request: Request, subbands: Subbands, needs_signals: bool = True) -> None:
        self._needs_signals = needs_signals
        self.data = band_data(request, subbands, channels_of(request))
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
            if stands_in(request.signals[number])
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
        self.typical_band, self.typical = self._typical()

    def prepare(self) -> None:
        """Do now what all bands share, so that it counts against none of them."""
        _ = self._pauses or self._shared, self.may_alias

    def request(self, band: int) -> Request:
        # At 0 Hz all elements are in phase, as they are at any frequency that is low enough.
        frequency = float(self.grid.frequencies_hz[band]) or 1e-9
        request = self.requests.at(frequency, int(self.grid.order[band]))
        if pilots := self.data.pilots:
            signals = [self._piloted(s, n, band) if n in pilots else s for n, s in enumerate(request.signals)]
            # A pilot says that its signal is in the data, also in a band that cannot use it.
            objective = "sinr" if request.objective == "auto" else request.objective
            request = replace(request, signals=signals, objective=objective)
        return request

    def _piloted(self, signal: Signal, number: int, band: int) -> Signal:
        assert self.data.pilots is not None
        if (pilot := self.data.pilots[number][band]) is not None:
            return replace(signal, pilot=pilot.samples, pilot_known=pilot.known)
        vector = signal.steering_vector
        if stands_in(signal) and (lender := self._lenders.get(band)) is not None:
            with suppress(InputError):
                scene = self.scene(lender, self.request(lender), shared=False)
                vector = np.zeros(scene.covariance.elements, np.complex128)
                vector[scene.covariance.live] = scene.signals[number].steering
        return replace(signal, pilot=None, pilot_known=None, steering_vector=vector)

    def scene(self, band: int, request: Request, shared: bool = True) -> Scene:
        snapshots = None if self.data.snapshots is None else self.data.snapshots[band]
        count = self.data.snapshot_count
        independence = 1.0 if snapshots is None or count is None else min(count / len(snapshots), 1.0)
        given = Sampled("covariance", self.data.covariances[band], count, snapshots, [], independence)

        def conditioner(request: Request, elements: int | None) -> Conditioned:
            data = conditioned(given, request)._replace(ordered=self.grid.sampling is None and self.grid.bundle == 1)
            if shared and band in self._pauses and len(self._pauses[band]) == len(data.measured):
                return data._replace(pauses=self._pauses[band])
            if not shared or band not in self._shared or data.loading:
                return data
            found = self._shared[band]
            return data._replace(shared=found) if len(found.matrix) == len(data.measured) else data

        scene = prepare(request, conditioner, self._needs_signals)
        return scene._replace(diagnosis=None if band in self.probes else (), flat=self.grid.sampling is not None)

    def across(self, band: int, scene: Scene) -> Scene:
        """With the limits that make a time record's taps as good as its bands."""
        if (sampling := self.grid.sampling) is None:
            return scene
        centre, reach = float(self.grid.frequencies_hz[band]), REACH * (sampling.to_hz - sampling.from_hz) / self.count
        sides = (
            [centre - reach, centre + reach] if scene.manifold is not None and (scene.nulls or scene.sidelobes) else []
        )
        beside = [self.manifold(side, band).restricted(scene.covariance.live) for side in sides if side > 0]
        return scene._replace(limits=[*scene.limits, *further_limits(scene, beside)])

    def manifold(self, frequency_hz: float, band: int) -> Manifold:
        array = self.requests.array_at(frequency_hz, int(self.grid.order[band]))
        assert array is not None
        return manifold_of(array)

    def _typical(self) -> tuple[int, Scene]:
        errors = []
        for band in (*self.probes, int(self.powers.argmax())):
            try:
                return band, self.scene(band, self.request(band), shared=False)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    @cached_property
    def may_alias(self) -> bool:
        """False if the highest band has no grating lobe, since no lower one then has."""
        with suppress(InputError):
            return has_grating_lobe(self.scene(highest := int(self.usable[-1]), self.request(highest), shared=False))
        return True

    @cached_property
    def _pauses(self) -> dict[int, Complex]:
        typical, record, bands = self.typical, self.data.record, self.usable.tolist()
        if record is None or self.data.pilots or typical.goal != "sinr" or not typical.use_waveform:
            return {}
        if len(bands) < sharing.FEWEST_BANDS or any(signal.in_data is False for signal in typical.signals):
            return {}
        live, length = typical.covariance.live, min(len(record), _MOST_WEIGHED // record.shape[1])
        with suppress(InputError, ValueError, np.linalg.LinAlgError):
            bins = Transform(self.grid, length, brief=True).windows(lambda start, stop: record[start:stop], length)
            steering = np.array([self._steering(band) for band in bands])
            if (found := pauses_of(bins[bands][..., live], steering)) is not None:
                whole = self.data.covariances[bands][:, live][:, :, live]
                return dict(zip(bands, found + _BESIDE_PAUSES * whole, strict=True))
        return {}

    def _steering(self, band: int) -> list[Complex]:
        ways = [signal.direction for signal in self.typical.signals if signal.direction]
        if len(ways) < len(self.typical.signals):
            return [signal.steering for signal in self.scene(band, self.request(band), shared=False).signals]
        manifold = self.manifold(float(self.grid.frequencies_hz[band]), band).restricted(self.typical.covariance.live)
        return [steering_at(way, manifold) for way in ways]

    @cached_property
    def _shared(self) -> dict[int, Shared]:
        typical, count, bands = self.typical, self.data.snapshot_count, self.usable.tolist()
        ways = [signal.direction for signal in typical.signals if signal.direction and signal.pilot is None]
        live, enough = typical.covariance.live, len(bands) >= sharing.FEWEST_BANDS and len(ways) == len(typical.signals)
        if (
            typical.goal == "power"
            or not count
            or count < 2 * len(typical.objective.root)
            or not enough
            or not 2 < len(typical.objective.root) <= _MOST_SHARING
        ):
            return {}
        frequencies, covariances = self.grid.frequencies_hz[bands], self.data.covariances[bands][:, live][:, :, live]
        with suppress(InputError, np.linalg.LinAlgError):  # the band that is at fault says so
            manifolds = [self.manifold(float(self.grid.frequencies_hz[band]), band).restricted(live) for band in bands]
            wanted = np.array([[steering_at(way, manifold) for way in ways] for manifold in manifolds])
            stated = np.array([[way.azimuth_deg, way.elevation_deg] for way in ways])
            shared = sharing.decorrelated(covariances, frequencies, manifolds, wanted, stated, count)
            return {band: found for band, found in zip(bands, shared, strict=True) if found.left < _MOST_LEFT}
        return {}


def channels_of(request: Request) -> int | None:
    """Where the array or a steering vector tells."""
    with within("array"):
        if isinstance(array := request.array, Array) and not isinstance(array, MeasuredArray):
            plain = replace(array, frequency_hz=array.frequency_hz or 1.0, channel_gains=None, coupling=None)
            return len(plain.positions()) if array.subarrays is None else int(np.atleast_2d(array.subarrays).shape[-2])
    for signal in checks.sequence("signals", request.signals, Signal):
        if signal.steering_vector is not None:
            shape = checks.complex_array("signals[0].steering_vector", np.nan_to_num(signal.steering_vector)).shape
            return int(max(shape) if 1 in shape else shape[-1])
    return None
