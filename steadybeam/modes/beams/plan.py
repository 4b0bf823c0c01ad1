"""A checked request for beams, which can be designed in any order."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from steadybeam.arrays.geometry import retune
from steadybeam.arrays.manifold import unit_vectors
from steadybeam.constraints.shapes import SECTOR_DENSITY, count_beamwidths
from steadybeam.constraints.signals import WantedSignal
from steadybeam.data.covariance import SampleCovariance
from steadybeam.data.sampling import sample_covariance
from steadybeam.errors import InfeasibleError, InputError, within
from steadybeam.estimation.health.diagnosis import diagnose_array
from steadybeam.estimation.sources import estimate_sources_if_needed
from steadybeam.modes.beams.downlink import Downlink, check_downlink
from steadybeam.modes.beams.joining import attempt_beam, join_beams
from steadybeam.modes.beams.receiving import Receiver, isolate_signal
from steadybeam.modes.beams.shaping import Shape, find_element_errors
from steadybeam.modes.beams.transmitting import design_transmit_beam
from steadybeam.modes.intake import Sampler, read_request, require_signals
from steadybeam.numerics import checks
from steadybeam.request import Request, Transmit
from steadybeam.result import Beam, BeamsResult, Result
from steadybeam.specification.arrays import check_array, count_channels
from steadybeam.specification.signals import check_signal
from steadybeam.specification.transmission import Transmitter, check_transmitter

MOST_BEAMS = 16_384


class Table:
    """The beams of one frequency. `sidelobe` is a factor on each beam's floor, and `reliability` that of its mask."""

    def __init__(
        self,
        request: Request,
        sample: Sampler,
        transmitter: Transmitter | None,
        sidelobe: float | None,
        reliability: float | None,
    ) -> None:
        self._transmitter, self._sidelobe, self._reliability = transmitter, sidelobe, reliability
        self.widths = [
            checks.number(f"signals[{n}].width_deg", s.width_deg, 0, 360) for n, s in enumerate(request.signals)
        ]
        self.request = replace(
            request, signals=[replace(s, width_deg=0.0) if s.width_deg else s for s in request.signals]
        )
        self.inputs = read_request(self.request, sample)
        for signal, width in zip(self.inputs.spec.signals, self.widths, strict=True):
            if (width or sidelobe) and signal.direction is None:
                field = f"signals[{signal.number}].width_deg" if width else "max_sidelobe_db"
                raise InputError(field, f"needs an array, and an azimuth_deg for {signal.label}")
            if reliability and find_element_errors(signal) is None:
                raise InputError(
                    "mask_reliability", f"needs tolerances, a calibrated array or a model for {signal.label}"
                )
            if width:  # its edges are refused now, and not in mid-solve
                self._aim(signal, [-width / 2, width / 2])
        if transmitter and transmitter.noise is not None:
            if sidelobe or any(self.widths):
                raise InputError("transmit.together", "takes no max_sidelobe_db and no width_deg")
            check_downlink(self.inputs.spec)

    def design(self, number: int) -> Result:
        if self._transmitter and self._transmitter.noise is not None:
            if isinstance(downlink := self._downlink, InfeasibleError):
                raise downlink
            return downlink.report(number)
        spec = isolate_signal(self.inputs.spec, number)
        shape = Shape(self._lay_sector(spec.signals[0], self.widths[number]), self._sidelobe, self._reliability)
        if self._transmitter:
            return design_transmit_beam(spec, self.inputs.covariance, self._transmitter, shape)
        return self._receiver.design(number, shape)

    def prepare(self) -> None:
        """Find the sources, which all received beams share."""
        _ = self._transmitter or self._receiver

    @cached_property
    def _receiver(self) -> Receiver:
        spec, covariance = self.inputs
        estimate = estimate_sources_if_needed(covariance, spec)
        faults = diagnose_array(covariance, spec, estimate.signals if estimate else (), covariance.loading)
        return Receiver(spec, covariance, estimate, tuple(faults))

    @cached_property
    def _downlink(self) -> Downlink | InfeasibleError:
        assert self._transmitter is not None
        try:
            return Downlink(self.inputs.spec, self._transmitter)
        except InfeasibleError as error:
            return error

    def _lay_sector(self, signal: WantedSignal, width: float) -> list[WantedSignal]:
        if not width or signal.direction is None:
            return [signal]
        manifold, azimuth, elevation, _ = signal.direction
        path = unit_vectors(azimuth + np.linspace(-width / 2, width / 2, 65), elevation)
        beamwidths = 64 * float(count_beamwidths(manifold, np.diff(path, axis=0)).max())
        return self._aim(
            signal, np.linspace(-width / 2, width / 2, 9 + math.ceil(SECTOR_DENSITY * beamwidths)).tolist()
        )

    def _aim(self, signal: WantedSignal, offsets_deg: Sequence[float]) -> list[WantedSignal]:
        """The signal at other azimuths. Its model goes along, unless that follows from tolerances at each direction."""
        place, spec = signal.number if signal.place is None else signal.place, self.inputs.spec
        stated, array = self.request.signals[place], check_array(self.request.array)._replace(manifold=spec.manifold)
        bare = replace(
            stated, calibration=None, uncertainty=stated.uncertainty if signal.model.from_tolerances else None
        )
        with within(f"signals[{place}]"):
            aimed = [
                check_signal(
                    replace(bare, azimuth_deg=math.remainder((stated.azimuth_deg or 0) + offset, 360)),
                    place,
                    None,
                    array,
                    spec.channels,
                    [],
                )
                for offset in offsets_deg
            ]
        return [
            signal._replace(
                steering=each.steering,
                direction=each.direction,
                perturbed=each.perturbed,
                model=each.model if signal.model.from_tolerances else signal.model,
            )
            for each in aimed
        ]


class BeamsPlan:
    """The arguments are those of `design_beams`. Beams are counted through the signals of each frequency in turn."""

    def __init__(
        self,
        request: Request,
        transmit: Transmit | None = None,
        max_sidelobe_db: float | None = None,
        mask_reliability: float | None = None,
        frequencies_hz: ArrayLike | None = None,
        sample: Sampler = sample_covariance,
    ) -> None:
        self.request = request = replace(request, signals=require_signals(request))
        self.transmitter = (
            None if transmit is None else check_transmitter(checks.record("transmit", transmit, Transmit), request)
        )
        self.sidelobe = (
            None if max_sidelobe_db is None else 10 ** (checks.number("max_sidelobe_db", max_sidelobe_db, -200, 0) / 20)
        )
        if mask_reliability is not None and self.sidelobe is None:
            raise InputError("mask_reliability", "goes with max_sidelobe_db")
        reliability = None if mask_reliability is None else checks.probability("mask_reliability", mask_reliability)
        self.frequencies_hz = (
            None if frequencies_hz is None else checks.real_array("frequencies_hz", frequencies_hz).ravel()
        )
        self.count = len(request.signals) * (1 if self.frequencies_hz is None else len(self.frequencies_hz))
        checks.at_most("frequencies_hz", self.count, MOST_BEAMS, "beams")
        is_table = (
            self.transmitter or self.sidelobe or frequencies_hz is not None or any(s.width_deg for s in request.signals)
        )
        if is_table and request.covariance is None and request.snapshots is None:
            request, sample = _presume_white_noise(request, sample)
        self.tables = [
            Table(each, sample, self.transmitter, self.sidelobe, reliability) for each in self._retune(request)
        ]
        self.inputs = self.tables[0].inputs
        self.elements = self.inputs.spec.channels.total

    def run(self, index: int) -> Beam:
        return attempt_beam(self._design, index, self.elements)

    def join(self, beams: Sequence[Beam]) -> BeamsResult:
        if (hertz := self.frequencies_hz) is None:
            return join_beams(beams)
        signals = len(self.request.signals)
        result = join_beams(beams, lambda index: f"{index % signals} at {hertz[index // signals]:.10g} Hz")
        return replace(
            result,
            weights=result.weights.reshape(len(self.tables), -1, self.elements),
            frequencies_hz=self.frequencies_hz,
        )

    def _design(self, index: int) -> Result:
        table, number = divmod(index, len(self.request.signals))
        return self.tables[table].design(number)

    def _retune(self, request: Request) -> list[Request]:
        if self.frequencies_hz is None:
            return [request]
        if not self.frequencies_hz.min() > 0:
            raise InputError("frequencies_hz", "must all be positive")
        vectors = [signal.steering_vector for signal in request.signals] + [
            null.steering_vector for null in request.nulls
        ]
        if request.array is None or any(vector is not None for vector in vectors):
            raise InputError(
                "frequencies_hz", "needs an array and directions, since a steering_vector holds at one frequency"
            )
        with within("array"):
            return [replace(request, array=retune(request.array, hertz)) for hertz in self.frequencies_hz.tolist()]


def _presume_white_noise(request: Request, sample: Sampler) -> tuple[Request, Sampler]:
    """A table needs no data. Its covariance is then the identity, which holds no signal."""

    def sample_white(request: Request, elements: int | None) -> SampleCovariance:
        elements = elements or count_channels(request, None, request.signals)
        if elements is None:
            raise InputError("array", "is needed to tell the number of elements, unless a signal has a steering_vector")
        return sample(replace(request, covariance=np.eye(elements)), elements)

    return replace(
        request, signals=[replace(signal, in_data=False) for signal in request.signals], objective="power"
    ), sample_white
