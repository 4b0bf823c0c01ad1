"""A request document from a JSON file, flags and data files."""

from typing import IO, Any

import click
import numpy as np
from tqdm import tqdm

from schemas.kinds.beams import TABLE_FIELDS, Transmit
from service.commands import overrides, radar, wideband
from service.commands.captures import RAW_FLAGS, capture_of, ports_of
from service.commands.fields import collect_values
from service.commands.geometry import apply_array, flag
from service.commands.long_pilots import around_pilots
from service.commands.overrides import Object, update
from service.commands.servers import fetch_array
from steadybeam._types import Complex
from steadybeam.errors import InputError, within
from steadybeam.files import reading
from steadybeam.files.arrays import Stored, elements_of
from steadybeam.files.captures import Capture
from steadybeam.files.layouts import Form
from steadybeam.numerics import gaps
from steadybeam.request import Signal
from steadybeam.result import Notice
from steadybeam.wire import documents
from steadybeam.wire.arrays import read_array

HARDWARE_FLAGS = {"phase_bits": "phase_bits", "gain_step": "gain_step_db", "gain_range": "gain_range_db"}
CALIBRATION_FLAGS = {"mismatch": "mismatch_samples", "measured": "measured_vectors", "validation": "validation"}
NULL_FLAGS = {"null_depth": "max_gain_db", "null_width": "width_deg", "null_reliability": "reliability"}


def read_document(file: IO[bytes] | None) -> Object:
    document = documents.parse(documents.as_utf8(file.read())) if file else {}
    if not isinstance(document, dict):
        raise InputError("body", "must be a JSON object")
    return document


def _check_table_ports(flags: Object, ports: list[int]) -> None:
    if not str(flags.get("output")).lower().endswith(".csv"):
        raise InputError("--port-order", "of a transmitter fills the column port, so it needs -o FILE.csv")
    with within("array"):
        elements_of(ports, flags.get("channels", len(ports)))


class Assembly:
    """`flags` are those that were given. `notices` are what reading the files has shown.

    A long capture is summed into a covariance, or into one per band. The rows about its pilots go with that, and
    `first_row` is where they begin. A wideband one with a pilot is read whole.
    """

    def __init__(self, flags: Object, document: Object | None = None) -> None:
        self.flags, self.notices = flags, list[Notice]()
        self.capture: Capture | None = None
        self.first_row = 0
        document = self.document = read_document(flags.get("request")) if document is None else document
        self._named = fetch_array(document, flags)
        self._fetched = dict(document["array"]) if self._named else None
        document["disabled_elements"] = [*gaps.indices(document.get("disabled_elements")), *flags.get("disable", ())]
        update(document, "options", collect_values(flags, "options"))
        update(document, "labels", dict(text.partition(":")[::2] for text in flags.get("label", ())))
        wideband.apply_bands(document, flags, self._load)
        radar.apply_radar(document, flags)
        self._beams()
        self._data()
        document |= collect_values(flags, "request")
        document |= {"attitude_deg": list(flags["attitude_deg"])} if "attitude_deg" in flags else {}
        self.notices += apply_array(document, flags, self._open, self._channels, self.capture)
        if self.is_wideband and self.capture and document["snapshots"] is None:
            self.notices += wideband.sum_bands(document, self.capture)
        self._signals()
        self._find_pilots()
        self._rejections()
        update(document, "hardware", {field: flags[name] for name, field in HARDWARE_FLAGS.items() if name in flags})
        update(document, "hardware", {"states": self._open("states").read()} if "states" in flags else {})

    @property
    def is_wideband(self) -> bool:
        return self.document.get("subbands") is not None

    @property
    def is_radar(self) -> bool:
        return self.document.get("space_time") is not None

    @property
    def is_transmitter(self) -> bool:
        return self.document.get("transmit") is not None

    def name_stored_array(self) -> Object:
        """What goes to a service in place of an array that came from it, unless flags have changed that."""
        array = self.document.get("array") or {}
        is_same = (
            self._fetched
            and array.keys() == self._fetched.keys()
            and all(array[n] is v for n, v in self._fetched.items())
        )
        return {"array": self._named} if is_same else {}

    def _load(self, name: str, reference: str) -> Complex:
        with within(flag(name)):
            return reading.load(
                reference,
                name,
                self.flags.get("csv_pairs"),
                dtype=self.flags.get("dtype"),
                channels=self.flags.get("channels"),
                stacked=self.is_wideband,
            )

    def _open(self, name: str) -> Stored:
        with within(flag(name)):
            flags, recorded = self.flags, self.capture.stored.frequency_hz if self.capture else None
            hertz = flags.get("frequency") or overrides.part(self.document, "array").get("frequency_hz") or recorded
            antenna = reading.Antenna(hertz, flags.get("polarisation"), flags.get("boresight", "z"))
            return reading.open_array(flags[name], name, Form(flags.get("csv_pairs")), 2 + self.is_wideband, antenna)

    def _beams(self) -> None:
        document = self.document
        given = {name: list(value) if isinstance(value, tuple) else value for name, value in self.flags.items()}
        document |= {name: given[name] for name in given.keys() & TABLE_FIELDS - {"transmit"}}
        if "transmit" in given and not self.is_transmitter:
            document["transmit"] = {}
        for name in given.keys() & Transmit.model_fields.keys():
            if not self.is_transmitter:
                raise InputError(flag(name), "goes with --transmit")
            update(document, "transmit", {name: given[name]})

    def _data(self) -> None:
        flags, document = self.flags, self.document
        if flags.keys() & {"covariance", "snapshots"}:
            document |= {"covariance": None, "snapshots": None, "snapshot_count": None, "excerpt": None}
        document |= {name: self._load(name, flags[name]) for name in ("covariance", "weights") if name in flags}
        if "snapshots" not in flags:
            for name in flags.keys() & {"samples", "axes", *RAW_FLAGS, *["channels"] * ("covariance" in flags)}:
                raise InputError(flag(name), "goes with --snapshots")
            if (ports := ports_of(flags)) and self.is_transmitter:
                _check_table_ports(flags, ports)
            elif ports:
                if "covariance" not in flags:
                    raise InputError("--port-order", "goes with --snapshots, --covariance or --transmit")
                with within("--covariance"):
                    order = elements_of(ports, document["covariance"].shape[-1])
                document["covariance"] = document["covariance"][..., order, :][..., order]
            return
        if self.is_radar:
            self.notices += radar.load_cube(document, flags)
            return
        if overrides.part(document, "subbands").get("frequencies_hz") is not None:
            if flags["snapshots"][1:] or flags.keys() & {"samples", "port_order", "axes", *RAW_FLAGS}:
                raise InputError("--snapshots", "must be one whole stack, F × K × M, for data that is in bands")
            document["snapshots"] = self._load("snapshots", flags["snapshots"][0])
            return
        self._read_capture()

    def _read_capture(self) -> None:
        flags, document = self.flags, self.document
        with within("--snapshots"):
            capture = self.capture = capture_of(flags)
            self.notices += capture.stored.notices
            if capture.turned:
                self.notices.append(
                    Notice("transposed", "each column of the capture was read as one snapshot (no conjugate)")
                )
            if self.is_wideband:
                wideband.apply_rate(document, capture)
            piloted = "pilot" in flags or any(signal.get("pilot") for signal in overrides.objects(document, "signals"))
            if (piloted and self.is_wideband) or "covariance" in flags or not capture.is_long:
                document["snapshots"] = capture.read()
            if self.is_wideband or document["snapshots"] is not None:
                return
            with tqdm(
                total=capture.stored.shape[0], unit=" snapshots", unit_scale=True, disable=None, leave=False
            ) as bar:
                sums = capture.sum_snapshots(document["disabled_elements"], bar.update)
        centred = bool(overrides.part(document, "options").pop("remove_dc", False))
        self.notices += sums.notices(centred)
        document |= sums.fields(centred)
        self._offset = sums.mean * centred

    def _signals(self) -> None:
        flags = self.flags
        new: list[Object] = [{"azimuth_deg": place[0]} for place in flags.get("azimuth", ())]
        for reference in flags.get("steering", ()):
            vectors = np.atleast_2d(self._load("steering", reference))
            if self.is_wideband:
                new.append({"steering_vector": vectors})
                continue
            new += [
                {"steering_vector": row} for row in (vectors if vectors.shape[1] == self._channels() else vectors.T)
            ]
        stated = overrides.objects(self.document, "signals")
        signals = self.document["signals"] = overrides.aim_signals(stated, new, flags)
        signals += [{} for _ in flags.get("pilot", ()) if not signals]
        if "pilot" in flags:
            for signal, reference in zip(
                signals, overrides.one_each("pilot", flags["pilot"], len(signals), False), strict=True
            ):
                signal["pilot"] = self._load("pilot", reference)
        if "pilot_known" in flags:
            masks = overrides.one_each("pilot_known", flags["pilot_known"], len(signals))
            for signal, reference in zip(signals, masks, strict=True):
                signal["pilot_known"] = self._load("pilot_known", reference).real.tolist()
        # Mismatch may be shared between signals. A measured vector belongs to one direction.
        measured = "measured" in flags or any(overrides.has_rows(signal, "measured_vectors") for signal in signals)
        for name in flags.keys() & CALIBRATION_FLAGS.keys():
            blocks = overrides.one_each(
                name, [self._load(name, each) for each in flags[name]], len(signals), not measured
            )
            for signal, block in zip(signals, blocks, strict=True):
                update(signal, "calibration", {CALIBRATION_FLAGS[name]: block})
        for signal, own in zip(signals, overrides.per_signal(flags, len(signals)), strict=True):
            update(signal, "calibration", {"align": flags["align"]} if "align" in flags else {})
            overrides.apply_model(signal, own)
        for note in overrides.apply_elevation(signals, flags, bool(stated)):
            click.echo(f"note: {note}", err=True)

    def _find_pilots(self) -> None:
        document, piloted = self.document, []
        if self.capture is None or self.is_wideband or document["snapshots"] is not None:
            return
        for number, signal in enumerate(document["signals"]):
            if signal.get("pilot") is not None:
                with within(f"signals[{number}].pilot"):
                    piloted.append(Signal(pilot=read_array(signal["pilot"], 1), pilot_known=signal.get("pilot_known")))
        if piloted:
            self.first_row, rows = around_pilots(self.capture, piloted, document["disabled_elements"])
            document["excerpt"] = rows - self._offset

    def _rejections(self) -> None:
        flags, document = self.flags, self.document
        places, elevation = flags.get("null", ()), flags.get("elevation", (None,))[0]
        nulls = [{"azimuth_deg": place[0], "elevation_deg": place[1] if place[1:] else elevation} for place in places]
        for name in flags.keys() & NULL_FLAGS.keys():
            if not nulls:
                raise InputError(flag(name), "goes with --null")
            for null, value in zip(
                nulls, overrides.one_each(name, flags[name], len(nulls), things="nulls"), strict=True
            ):
                null[NULL_FLAGS[name]] = value
        sectors = [
            {"from_deg": start, "to_deg": stop, "max_gain_db": level, "reliability": flags.get("sidelobe_reliability")}
            | (
                dict(zip(("from_elevation_deg", "to_elevation_deg"), rest, strict=True))
                if rest
                else {"elevation_deg": elevation}
            )
            for start, stop, level, *rest in flags.get("sidelobes", ())
        ]
        levels = {
            "--null-depth": flags.get("null_depth", ()),
            "--sidelobes": [s[2] for s in flags.get("sidelobes", ())],
        }
        gains = [gain for signal in document["signals"] if isinstance(gain := signal.get("gain_db"), int | float)]
        for name, values in levels.items():
            if (level := max(values, default=0)) > max([0, *gains]) and not self.is_transmitter:
                raise InputError(name, f"takes a gain, and {level:g} dB is above the signals' own: write -{level:g}")
        if "sidelobe_reliability" in flags and not sectors:
            raise InputError("--sidelobe-reliability", "goes with --sidelobes")
        # The tolerances that flags state are the array's, so they hold for these too.
        sheet = {
            name: values[0] for name, values in collect_values(flags, "tolerances").items() if len(set(values)) == 1
        }
        for item in (*nulls, *sectors):
            update(
                item, "tolerances", sheet and overrides.part(overrides.part(document, "array"), "tolerances") | sheet
            )
        document["nulls"] = [*overrides.objects(document, "nulls"), *nulls]
        document["sidelobes"] = [*overrides.objects(document, "sidelobes"), *sectors]

    def _channels(self) -> int:
        """M from the covariance, from the shorter side of the snapshots, or from the weights."""
        recorded = self.capture and (
            self.is_wideband
            or self.capture.stored.sample_rate_hz
            or self.flags.keys() & {"channels", "axes", "layout"}
            or self.flags["snapshots"][1:]
        )
        if self.capture and recorded:
            return self.capture.stored.shape[1]
        for each in overrides.objects(self.document, "measurements")[:1]:
            given = next((each[name] for name in ("vector", "covariance", "snapshots") if name in each), 0)
            return int(np.atleast_2d(read_array(given, 1 if "vector" in each else 2)).shape[-1])
        for field in ("covariance", "snapshots", "weights"):
            if (value := self.document.get(field)) is not None:
                with within(field):
                    shape: Any = np.atleast_2d(read_array(value, 1 if field == "weights" else 2 + self.is_radar)).shape
                if len(shape) == 3:
                    return int(shape[1 if self.is_radar else 2])
                if field == "snapshots" and shape[0] < shape[1] and (shape[1] < 8 * shape[0] or shape[0] == 1):
                    raise InputError(
                        "snapshots",
                        f"is {shape[0]} × {shape[1]}, and either side could be the elements: give --channels",
                    )
                return int(max(shape) if field == "weights" else min(shape[-2:]))
        if "channels" in self.flags:
            return int(self.flags["channels"])
        if self.is_transmitter:
            raise InputError("--channels", "is needed to tell the number of elements")
        raise InputError("covariance", "give --covariance or --snapshots, or a JSON request")
