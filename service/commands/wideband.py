"""What the flags for bands add to a request."""

import math
from collections.abc import Callable

import numpy as np
from tqdm import tqdm

from schemas.kinds.subbands import Subbands
from schemas.reading import validate
from service.commands.overrides import Object, part, update
from steadybeam._types import Complex
from steadybeam.errors import InputError, within
from steadybeam.files.captures import Capture
from steadybeam.modes.wideband.data import MOST_ENTRIES, check_delays, record_notices
from steadybeam.modes.wideband.grid import lay_bands
from steadybeam.modes.wideband.sound import FASTEST_SOUND_M_S, choose_sound_bands
from steadybeam.modes.wideband.transform import Transform
from steadybeam.numerics import checks
from steadybeam.result import Notice

BAND_FLAGS = {"bands": "count", "sample_rate": "sample_rate_hz", "from_hz": "from_hz", "to_hz": "to_hz"}
BAND_FLAGS |= {"bundle": "bundle"}
# Samples of all channels that go with a long record's covariances, to show its talkers.
_EXCERPT = 1 << 21


def apply_bands(document: Object, flags: Object, load: Callable[[str, str], Complex]) -> None:
    update(document, "subbands", {field: flags[name] for name, field in BAND_FLAGS.items() if name in flags})
    is_sound = flags.get("speed", math.inf) <= FASTEST_SOUND_M_S and "snapshots" in flags and "prf" not in flags
    if is_sound and document.get("subbands") is None and not flags.keys() & {"frequency", "array", "request"}:
        document["subbands"] = {}
    if "channel_delays" in flags:
        update(document, "subbands", {"channel_delays": list(flags["channel_delays"])})
    if "band_frequencies" in flags:
        update(document, "subbands", {"frequencies_hz": load("band_frequencies", flags["band_frequencies"]).ravel()})


def apply_rate(document: Object, capture: Capture) -> None:
    recorded, stated = capture.stored.sample_rate_hz, part(document, "subbands").get("sample_rate_hz")
    if recorded and stated not in (None, recorded):
        raise InputError(
            "subbands.sample_rate_hz", f"is {stated!r:.30}, but the capture was sampled at {recorded:g} Hz"
        )
    update(document, "subbands", {"sample_rate_hz": recorded or stated})


def sum_bands(document: Object, capture: Capture) -> list[Notice]:
    """Put the bands' covariances in place of a long record."""
    length, elements = capture.stored.shape
    disabled, centred = document["disabled_elements"], bool(part(document, "options").pop("remove_dc", False))
    carrier = part(document, "array").get("frequency_hz")
    with within("subbands"):
        subbands = validate(Subbands, document["subbands"]).build()
        speed = part(document, "array").get("propagation_speed_m_s") if capture.is_real else None
        subbands, notices = choose_sound_bands(subbands, speed, min(length, _EXCERPT // elements), elements)
        grid = lay_bands(subbands, carrier and checks.positive("frequency_hz", carrier), capture.is_real)
    check_delays(grid, elements)
    checks.at_most("snapshots", len(grid.order) * elements**2, MOST_ENTRIES, "numbers in its bands' covariances")
    with (
        tqdm(total=2 * length, unit=" samples", unit_scale=True, disable=None, leave=False) as bar,
        within("--snapshots"),
    ):
        sums = capture.sum_snapshots(disabled, bar.update)
        mean = sums.mean if centred else np.zeros(elements)
        bands = Transform(grid, length).covariances(
            lambda start, stop: capture.rows(start, stop, disabled) - mean, bar.update
        )
    covariances = bands.covariances
    if grid.delays is not None:  # a request's covariances are those of the late channels
        covariances = covariances * (turns := grid.alignment()).conj()[:, :, None] * turns[:, None]
    options = part(document, "options")
    if options.get("objective") == "sinr" and options.get("use_waveform") is not False:
        document["excerpt"] = (capture.rows(0, min(_EXCERPT // elements, length), disabled) - mean).astype(np.complex64)
    document |= {"covariance": covariances, "snapshot_count": bands.snapshot_count}
    update(
        document,
        "subbands",
        {"real": capture.is_real}
        | {name: value for name in ("count", "from_hz", "to_hz") if (value := getattr(subbands, name)) is not None},
    )
    return [*notices, *record_notices(sums, centred)]
