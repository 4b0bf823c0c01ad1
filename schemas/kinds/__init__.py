"""The kinds of job. Each file here lists its own in `KINDS`, and nothing else names them."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from schemas.kinds.base import Kind, Order

KINDS: tuple[Kind[Any], ...] = tuple(
    kind
    for module in pkgutil.iter_modules(__path__)
    for kind in getattr(import_module(f"{__name__}.{module.name}"), "KINDS", ())
)
# By its stored name, the first kind that has it. Any other of that name differs by its selector alone.
KINDS_BY_NAME = {kind.job.name: kind for kind in reversed(KINDS)}


def read_job(name: str, document: Any) -> Order:
    """A request that came by the route of this name."""
    return select_kind([kind for kind in KINDS if kind.job.name == name], document).read(document)


def select_kind(kinds: Sequence[Kind[Any]], document: Any) -> Kind[Any]:
    """The one whose selector the document has, or else the first that has none."""
    fields = document if isinstance(document, dict) else {}
    plain = min(kinds, key=lambda kind: kind.selector is not None)
    return next((kind for kind in kinds if fields.get(kind.selector) is not None), plain)
