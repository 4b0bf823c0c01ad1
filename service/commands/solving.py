"""The flags of `design`, `evaluate`, `batch` and `plot`. What they do is in `actions`."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import click

from service.commands.grouped import Flag, RequestCommand

_Command = Callable[..., None]
_DATA = "FILE[:NAME]"


def _options(*options: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    def apply(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def _flag(group: str, *names: str, **options: Any) -> Callable[[_Command], _Command]:
    return click.option(*names, cls=Flag, group=group, **options)


_data, _array, _signals, _errors, _design = (
    partial(_flag, group) for group in ("Data", "Array", "Signals", "Uncertainty", "Design")
)
_request = _options(
    click.argument("request", required=False, type=click.File("rb")),
    _data("--covariance", metavar=_DATA, help="R, M × M."),
    _data("--snapshots", metavar=_DATA, help="K × M, or a SigMF recording."),
    _data(
        "--csv-pairs",
        type=click.Choice(["interleaved", "halves", "none"]),
        help="How a CSV of plain numbers with no telling header holds re and im. none means that it is real.",
    ),
    _array("--spacing", type=float, help="The spacing of a line array, in wavelengths."),
    _array("--positions", metavar=_DATA, help="M × 3, in wavelengths; in metres with --frequency."),
    _array("--frequency", type=float, help="In Hz. --spacing and --positions are then in metres."),
    _array("--disable", type=int, multiple=True, help="A further element to leave out, counted from 0."),
    _signals("--azimuth", type=float, multiple=True, help="A wanted direction in degrees. Repeat for more."),
    _signals("--elevation", type=float, help="Of the signals, and of each --null."),
    _signals("--steering", metavar=_DATA, multiple=True, help="Wanted vectors, a row each, after any --azimuth."),
    _signals(
        "--pilot", metavar=_DATA, multiple=True, help="A known waveform, per signal. It may stand in for a direction."
    ),
    _errors("--mismatch", metavar=_DATA, multiple=True, help="Mismatch rows, per signal or for all."),
    _errors("--measured", metavar=_DATA, multiple=True, help="Measured vectors, per signal."),
    _errors("--validation", metavar=_DATA, multiple=True, help="More such rows, kept out of the design."),
    _errors("--align", help="phase, gain_and_phase or none, for --measured."),
    _design("--null", type=float, multiple=True, help="A further azimuth to null. Repeat for more."),
    _design("--phase-bits", type=int, help="Quantise for phase shifters with this many bits."),
    _design("--gain-step", type=float, help="The attenuators' step in dB.  [default: 0.5]"),
    _design("--gain-range", type=float, help="The attenuators' range in dB.  [default: 31.5]"),
)
_server = click.option("--server", envvar="STEADYBEAM_SERVER", metavar="URL", help="Solve there and not locally.")
_report = _options(
    _server,
    click.option("-o", "--output", type=click.Path(dir_okay=False), help="Write .json, .npy, .mat or .csv."),
    click.option("--json", "as_json", is_flag=True, help="Print JSON and not a table."),
)


def _act(name: str, flags: dict[str, Any]) -> None:
    import_module("service.commands.actions").perform(name, flags)


@click.command(cls=RequestCommand)
@_request
@_report
def design(**flags: Any) -> None:
    """Design weights from a JSON REQUEST (- for standard input), from flags, or from both. Flags win.

    Data files are .npy, .npz, .mat, .csv, .json or SigMF. NAME picks one array from a file that holds several.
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
@_server
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False),
    default="pattern.png",
    show_default=True,
    help=".png, .svg or .pdf.",
)
def plot(**flags: Any) -> None:
    """Draw a design's beampattern, with its signals, nulls and limits. The rest is as for design."""
    _act("plot", flags)


@click.command()
@click.argument("request", required=False, type=click.File("rb"))
@click.option("--id", "batch_id", help="Pick up a batch that is already on the server.")
@_server
@click.option("-o", "--output", type=click.Path(dir_okay=False), help="Write .jsonl, or weights as .npy, .mat or .csv.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON Lines and not a summary.")
def batch(**flags: Any) -> None:
    """Run a JSON REQUEST of {"defaults": ..., "designs": [...]}, with a progress bar."""
    _act("batch", flags)
