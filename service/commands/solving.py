"""The flags of the commands that solve or filter. What they do is in `actions`."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import click

from service.commands.grouped import Flag, Length, Numbers, RequestCommand

_Command = Callable[..., None]
_DATA, _DIRECTION = "FILE[:NAME]", Numbers("AZ[,EL]", 1, 2)


def _options(*options: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    def apply(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def _flag(group: str, *names: str, **options: Any) -> Callable[[_Command], _Command]:
    return click.option(*names, cls=Flag, group=group, **options)


_data, _array, _signals, _errors, _nulls, _design = (
    partial(_flag, group) for group in ("Data", "Array", "Signals", "Uncertainty", "Nulls and sidelobes", "Design")
)
_which = _options(
    _data(
        "--snapshots", metavar=_DATA, multiple=True, help="K × M, or a recording. Repeat it for one file per channel."
    ),
    _data("--samples", metavar="FROM:TO", help="Use only these snapshots, counted from 0."),
)
_reading = _options(
    _data("--dtype", type=click.Choice(["float32", "int16", "int8", "uint8"]), help="Of each I and Q in a raw file."),
    _data("--channels", type=click.IntRange(1), help="How many the capture has, where its file does not say."),
    _data("--header-bytes", type=click.IntRange(0), help="Skip this many at the start of a raw file."),
    _data("--big-endian", type=bool, is_flag=False, flag_value="true", help="A raw file's byte order."),
    _data("--block", type=click.IntRange(1), help="In a raw file, each channel's N samples come in turn."),
    _data(
        "--layout",
        type=click.Choice(["dca1000-2lane", "dca1000-4lane", "heimdall", "vita49"]),
        help="Of a raw file. dca1000-2lane takes the samples per chirp as --block.",
    ),
    _data("--adc-bits", type=click.IntRange(2, 16), help="Of int16 samples whose sign is not extended, such as 12."),
    _data("--swap-iq", type=bool, is_flag=False, flag_value="true", help="In a raw file, Q comes before I."),
    _data("--port-order", metavar="2,0,3,1|rows", help="Each channel's element. Weights are by element."),
    _data(
        "--csv-pairs",
        type=click.Choice(["interleaved", "halves", "none"]),
        help="How a real capture, or a CSV with no telling header, holds re and im. none means that it is real.",
    ),
)
_axes = _data(
    "--axes", metavar="range,channel,pulse", help="The order of a cube's axes. Without --prf, all of it is pooled."
)
_capture = _options(_which, _reading, _axes)
_geometry = _options(
    _array("--array", metavar="FILE_OR_NAME", help="A calibration or other array as JSON, or one stored on --server."),
    _array("--spacing", type=Length(), help="Of a line array or a --panel, such as 0.5wl or 16mm."),
    _array("--panel", type=Numbers("ROWSxCOLUMNS", 2, kind=int), help="A rectangular array."),
    _array("--ring-radius", type=Length(), help="Of a circular array."),
    _array("--positions", metavar=_DATA, help="M × 3. A header may give the unit."),
    _array("--manifold", metavar=_DATA, help="Measured responses: azimuth_deg, elevation_deg, then the elements."),
    _array(
        "--frequency",
        type=float,
        help="In Hz. With it, or with bands of a real record, a bare length is in metres and not wavelengths.",
    ),
    _array("--speed", type=float, help="Of the waves, in m/s: 343 for sound in air.  [default: that of light]"),
    _array("--element-power", type=float, help="Elements with a field of cos(az) cos(el) to this power."),
    _array("--element-pattern", metavar=_DATA, help="A table by azimuth and elevation, or a field solver's export."),
    _array(
        "--polarisation",
        type=click.Choice(["theta", "phi", "x", "y", "rhcp", "lhcp", "both"]),
        help="In the solver's axes.",
    ),
    _array(
        "--boresight", type=click.Choice(["z", "x"]), help="The solver's axis that the element faces.  [default: z]"
    ),
    _array("--channel-gains", metavar=_DATA, help="Measured gains: complex, or gain_db and phase_deg."),
    _array("--coupling", metavar=_DATA, help="M × M, or a Touchstone file."),
    _array("--subarrays", metavar=_DATA, help="S × M: a row per channel."),
)
_scene = _options(
    click.argument("request", required=False, type=click.File("rb")),
    _data("--covariance", metavar=_DATA, help="R, M × M."),
    _capture,
    _geometry,
    _array("--disable", type=int, multiple=True, help="A further element to leave out, counted from 0."),
    _array("--attitude-deg", type=Numbers("YAW,PITCH,ROLL", 3), help="Directions are then in the fixed frame."),
    _array("--polarisations", metavar="P0,P1,...", help="Of each element: h, v, rhcp, lhcp or a slant in degrees."),
    _signals("--azimuth", type=_DIRECTION, multiple=True, help="A wanted direction in degrees. Repeat for more."),
    _signals("--elevation", type=float, multiple=True, help="Of every direction that has none, or of each signal."),
    _signals("--steering", metavar=_DATA, multiple=True, help="Wanted vectors, a row each, after any --azimuth."),
    _signals(
        "--pilot", metavar=_DATA, multiple=True, help="A known waveform, per signal. It may stand in for a direction."
    ),
    _signals(
        "--pilot-known", metavar=_DATA, multiple=True, help="1 for each known sample of a pilot, and 0 for a gap."
    ),
    _errors("--mismatch", metavar=_DATA, multiple=True, help="Mismatch rows, per signal or for all."),
    _errors("--measured", metavar=_DATA, multiple=True, help="Measured vectors, per signal."),
    _errors("--validation", metavar=_DATA, multiple=True, help="More such rows, kept out of the design."),
    _errors("--align", help="phase, gain_and_phase or none, for --measured."),
)
_request = _options(
    _scene,
    _nulls("--null", type=_DIRECTION, multiple=True, help="A further direction to null. Repeat for more."),
    _nulls(
        "--null-depth", type=float, multiple=True, help="The highest gain there, in dB. Without it a null is exact."
    ),
    _nulls("--null-width", type=float, multiple=True, help="In degrees of azimuth."),
    _nulls("--null-reliability", type=float, multiple=True, help="That the depth holds under the tolerances."),
    _nulls("--sidelobes", type=Numbers("FROM,TO,DB[,FROM_EL,TO_EL]", 3, 5), multiple=True, help="A limit on a sector."),
    _nulls("--sidelobe-reliability", type=float, help="That each direction there holds under the tolerances."),
    _design("--phase-bits", type=int, help="Quantise for phase shifters with this many bits."),
    _design("--states", metavar=_DATA, help="The measured factors of the codes, phase × attenuation."),
    _design("--gain-step", type=float, help="The attenuators' step in dB.  [default: 0.5]"),
    _design("--gain-range", type=float, help="The attenuators' range in dB.  [default: 31.5]"),
)
_beams = _options(
    _flag("Beams", "--separate", is_flag=True, default=None, help="Give each signal a beam of its own."),
    _flag("Beams", "--transmit", is_flag=True, default=None, help="Design beams to send. That needs no data."),
    _flag("Beams", "--max-element-power", type=float, help="With --transmit.  [default: 1]"),
    _flag("Beams", "--max-total-power", type=float, help="With --transmit."),
    _flag("Beams", "--together", is_flag=True, default=None, help="Send all at once, to users with a --min-sinr-db."),
    _flag("Beams", "--noise-power", type=float, multiple=True, help="At the users, for all or for each."),
    _flag("Beams", "--max-sidelobe-db", type=float, help="Relative to each beam's floor, outside its main lobe."),
    _flag("Beams", "--mask-reliability", type=float, help="That the whole of that mask holds at once."),
    _flag("Beams", "--frequencies-hz", type=float, multiple=True, help="Design a table for each."),
)
_rate = _flag("Wideband", "--sample-rate", type=float, help="In Hz, where the capture does not say.")
_bands = _options(
    _flag("Wideband", "--bands", type=int, help="Cut a time record into this many bands."),
    _rate,
    _flag("Wideband", "--from-hz", type=float, help="The lowest absolute frequency to keep."),
    _flag("Wideband", "--to-hz", type=float, help="The highest."),
    _flag("Wideband", "--channel-delays", type=Numbers("D0,D1,...", *range(1, 2049)), help="In samples, to take out."),
    _flag("Wideband", "--bundle", type=int, help="Pool this many neighbouring bands of data that is in bands."),
    _flag("Wideband", "--band-frequencies", metavar=_DATA, help="In Hz, of data with a first axis of bands."),
)
_radar = _options(
    _flag("Radar", "--prf", type=float, help="In Hz. The snapshots are then a cube of range × channel × pulse."),
    _flag(
        "Radar",
        "--cube-shape",
        type=Numbers("AxBxC", 3, kind=int),
        help="Of a cube in a raw file, in the order of --axes.",
    ),
    _flag(
        "Radar", "--range-fft", type=bool, is_flag=False, flag_value="true", help="Turn FMCW samples into range cells."
    ),
    _flag("Radar", "--chirp", type=click.Choice(["up", "down"]), help="With --range-fft.  [default: up]"),
    _flag("Radar", "--doppler", type=float, multiple=True, help="A filter's Doppler in Hz.  [default: one per pulse]"),
    _flag("Radar", "--cell", type=int, help="Test only this range cell, counted from 0."),
    _flag("Radar", "--guard-cells", type=int, help="Over both sides of a tested cell.  [default: 4]"),
    _flag("Radar", "--training-cells", type=int, help="Over both sides.  [default: all the rest]"),
    _flag("Radar", "--false-alarm", type=float, help="Per cell, look and Doppler.  [default: 1e-6]"),
)
_server = _flag("Output", "--server", envvar="STEADYBEAM_SERVER", metavar="URL", help="Solve there and not locally.")
_json = click.option("--json", "as_json", is_flag=True, help="Print JSON and not a table.")


def _output(text: str) -> Callable[[_Command], _Command]:
    return _flag("Output", "-o", "--output", type=click.Path(dir_okay=False), help=text)


_label = _flag("Output", "--label", metavar="KEY:VALUE", multiple=True, help="Kept with the job on a server.")
_report = _options(
    _label, _server, _output("Write .json, .npy, .mat or .csv; for bands and cubes .npz in place of .csv."), _json
)


def _act(name: str, flags: dict[str, Any]) -> None:
    given = {key: value for key, value in flags.items() if value is not None and value != ()}
    import_module("service.commands.actions").perform(name, given)


@click.command(cls=RequestCommand)
@_request
@_beams
@_bands
@_radar
@_report
def design(**flags: Any) -> None:
    """Design weights from a JSON REQUEST (- for standard input), from flags, or from both. Flags win.

    Data files are NumPy, MATLAB, HDF5, CSV, JSON, Excel, SigMF, WAV, FLAC or raw I/Q. NAME picks one array from a
    file that holds several, and an index such as [:,:,0] a part of it. A signal's flag is given once for all, or once
    for each.
    """
    _act("design", flags)


@click.command(cls=RequestCommand)
@_data("--weights", metavar=_DATA, help="The weights w, for y = wᴴx.")
@_request
@_report
def evaluate(**flags: Any) -> None:
    """Report on weights that you already have. The rest is as for design."""
    _act("evaluate", flags)


@click.command(cls=RequestCommand)
@_data("--weights", metavar=_DATA, help="Plot these and do not design.")
@_request
@_beams
@_bands
@_radar
@_server
@_output(".png, .svg or .pdf.  [default: pattern.png]")
def plot(**flags: Any) -> None:
    """Draw a design's beampattern, with its signals, nulls and limits. The rest is as for design."""
    _act("plot", flags)


@click.command(cls=RequestCommand)
@_data("--weights", metavar=_DATA, help="Say how these weights treat each source.")
@_scene
@_bands
@_server
@_output("Write .json, or the spectrum as .png, .svg or .pdf.")
@_json
def survey(**flags: Any) -> None:
    """See what is in a capture: its sources and their directions, and the health of its channels."""
    _act("survey", flags)


@click.command()
@click.argument("design", metavar="DESIGN[:NAME]")
@_capture
@_rate
@_output("Write .sigmf-meta, .wav or .npy.")
def apply(**flags: Any) -> None:
    """Filter a capture with a saved DESIGN: its taps, or the weights of a narrowband one."""
    _act("apply", flags)


@click.command()
@click.argument("request", required=False, type=click.File("rb"))
@click.option("--id", "batch_id", help="Pick up a batch that is already on the server.")
@_server
@_output("Write .jsonl, or weights as .npy, .mat or .csv.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON Lines and not a summary.")
def batch(**flags: Any) -> None:
    """Run a JSON REQUEST of {"defaults": ..., "designs": [...]}, with a progress bar."""
    _act("batch", flags)


@click.command()
@click.argument("captures", metavar="LIST", type=click.Path(exists=True, dir_okay=False))
@_reading
@_geometry
@_label
@_server
@_output("Write the result as .json, which --array reads.")
@_flag("Output", "--picture", type=click.Path(dir_okay=False), help="Draw the fit as .png, .svg or .pdf.")
@_flag("Output", "--store", metavar="NAME", help="Keep the array on --server under this name.")
@_json
def calibrate(**flags: Any) -> None:
    """Calibrate an array from captures of a beacon.

    LIST is a table with a row per capture, and the columns file, azimuth_deg and optionally elevation_deg, range_m,
    frequency_hz and condition. Or it is a JSON request. With an earlier calibration as --array, its gains are
    refreshed.
    """
    _act("calibrate", flags)


@click.command()
@click.argument("name", required=False)
@click.option("--put", type=click.Path(exists=True, dir_okay=False), help="Store this JSON file as a new version.")
@click.option("--version", type=click.IntRange(1), help="Read this one, and not the newest.")
@click.option("--delete", is_flag=True, help="Delete all its versions.")
@_flag("Output", "--server", envvar="STEADYBEAM_SERVER", metavar="URL", help="The service that keeps them.")
@_output("Save it as .json.")
def arrays(**flags: Any) -> None:
    """List a service's stored arrays, or read, put or delete the one of this NAME."""
    _act("arrays", flags)
