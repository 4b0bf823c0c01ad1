"""The first two stages in turn: the data says which channels work, and the request is checked on those."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from steadybeam.data.covariance import SampleCovariance
from steadybeam.data.sampling import sample_covariance
from steadybeam.errors import InputError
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
    array = check_array(request.array)
    # Only snapshots can lie on their side, so only they need a signal to tell the number.
    covariance = sample(request, count_channels(request, array.manifold, () if request.snapshots is None else signals))
    return Inputs(specify(request, array, covariance.channels, read_pilots(signals, covariance)), covariance)


def require_signals(request: Request) -> Sequence[Signal]:
    if not (signals := checks.sequence("signals", request.signals, Signal)):
        raise InputError("signals", "give at least one signal")
    return signals
