"""A batch's designs, read one by one."""

from collections.abc import Iterator
from typing import Any

from schemas import estimates
from schemas.kinds.base import Order
from schemas.kinds.designs import DESIGNS, sample_within_limits
from schemas.reading import validate
from schemas.requests import BatchRequest, DesignRequest
from steadybeam.data.covariance import SampleCovariance
from steadybeam.errors import within
from steadybeam.request import Request


class BatchReader:
    """Reads designs that share `defaults`. The defaults are parsed once, and a shared covariance is factored once."""

    def __init__(self, defaults: Any = None) -> None:
        with within("defaults"):
            self._defaults = validate(DesignRequest, defaults).arguments() if defaults else {}
        self._last: tuple[Request, int | None, SampleCovariance] | None = None

    def read(self, document: Any) -> Order:
        given = validate(DesignRequest, document).arguments()
        shared = {name: value for name, value in self._defaults.items() if name not in document}
        return DESIGNS.read_fields(shared | given | {"sample": self._sample})

    def _sample(self, request: Request, elements: int | None) -> SampleCovariance:
        if self._last is None or self._last[1] != elements or not _has_same_data(self._last[0], request):
            self._last = request, elements, sample_within_limits(request, elements)
        else:
            estimates.check_size(request, "covariance", self._last[2].channels.total)
        return self._last[2]


def _has_same_data(first: Request, second: Request) -> bool:
    """The very same arrays, under equal settings."""
    settings = ("disabled_elements", "diagonal_loading", "snapshot_count", "remove_dc")
    is_same = all(getattr(first, name) is getattr(second, name) for name in ("covariance", "snapshots", "excerpt"))
    return is_same and all(getattr(first, name) == getattr(second, name) for name in settings)


def read_batch(batch: BatchRequest) -> Iterator[Order]:
    reader = BatchReader(batch.defaults)
    for index, item in enumerate(batch.designs):
        with within(f"designs[{index}]"):
            order = reader.read(item)
        yield order
