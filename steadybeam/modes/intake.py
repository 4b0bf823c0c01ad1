"""The first two stages in turn: the data says which channels work, and the request is checked on those."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from steadybeam.data.covariance import SampleCovariance
from steadybeam.data.sampling import sample_covariance
from steadybeam.errors import InputError
from steadybeam.estimation.directions.polarimetry import ANY_SLANT_DEG, find_polarisation, is_polarisation_open
from steadybeam.estimation.pilots.intake import read_pilots
from steadybeam.numerics import checks
from steadybeam.request import Request, Signal
from steadybeam.specification.arrays import check_array, count_channels
from steadybeam.specification.specify import specify
from steadybeam.specification.types import Specification

Sampler = Callable[[Request, int | None], SampleCovariance]


class Inputs(NamedTuple):
    spec: Specification
    covariance: SampleCovariance


def read_request(request: Request, sample: Sampler = sample_covariance, needs_signals: bool = True) -> Inputs:
    """Raises `InputError` for anything that is wrong before solving.

    `sample` gives the covariance, from the request and the number of channels that it implies.
    """
    signals = require_signals(request) if needs_signals else checks.sequence("signals", request.signals, Signal)
    array = check_array(request.array, request.attitude_deg)
    # Only snapshots can lie on their side, so only they need a signal to tell the number.
    covariance = sample(request, count_channels(request, array.manifold, () if request.snapshots is None else signals))
    if (
        array.manifold is not None
        and array.manifold.is_diverse
        and array.manifold.channels == covariance.channels.total
    ):
        live = array.manifold.select_channels(covariance.channels.live)
        request = replace(request, signals=[find_polarisation(s, n, live, covariance) for n, s in enumerate(signals)])
    spec = specify(request, array, covariance.channels, read_pilots(signals, covariance))
    return Inputs(dismiss_buried_signals(spec, covariance), covariance)


def dismiss_buried_signals(spec: Specification, covariance: SampleCovariance) -> Specification:
    """A signal whose stated power lies under the noise is not sought in the data, unless its pilot can find it."""
    if not any(signal.power for signal in spec.signals):
        return spec
    noise = covariance.level * len(covariance.matrix) / covariance.inverse.trace().real
    signals = [
        s._replace(in_data=False) if s.power and s.power < noise and s.pilot is None else s for s in spec.signals
    ]
    return spec._replace(signals=signals)


def require_signals(request: Request) -> Sequence[Signal]:
    if not (signals := checks.sequence("signals", request.signals, Signal)):
        raise InputError("signals", "give at least one signal")
    return signals


def presume_polarisations(request: Request) -> Request:
    """A request that can be checked without data: any polarisation stands in for those that data will show."""
    unknown = [is_polarisation_open(signal) for signal in request.signals]
    if not any(unknown) or (manifold := check_array(request.array).manifold) is None or not manifold.is_diverse:
        return request
    signals = [
        replace(s, polarisation=ANY_SLANT_DEG) if is_open else s
        for s, is_open in zip(request.signals, unknown, strict=True)
    ]
    return replace(request, signals=signals)
