"""The flags of `design`, `evaluate`, `batch` and `plot`. What they do is in `actions`."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import click

_Command = Callable[..., None]
_DATA = "FILE[:NAME]"


def _options(*options: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    def apply(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


_request = _options(
    click.argument("request", required=False, type=click.File("rb")),
    click.option("--covariance", metavar=_DATA, help="R, M × M."),
    click.option("--snapshots", metavar=_DATA, help="K × M, or a SigMF recording."),
    click.option("--spacing", type=float, help="The spacing of a line array, in wavelengths."),
    click.option("--positions", metavar=_DATA, help="M × 3, in wavelengths; in metres with --frequency."),
    click.option("--frequency", type=float, help="In Hz. --spacing and --positions are then in metres."),
    click.option("--azimuth", type=float, multiple=True, help="A wanted direction in degrees. Repeat for more."),
    click.option("--elevation", type=float, help="Of the signals, and of each --null."),
    click.option("--steering", metavar=_DATA, multiple=True, help="Wanted vectors, a row each, after any --azimuth."),
    click.option(
        "--model", help="nominal, ces, moment, support, wasserstein or worst_case; implied by the next flags."
    ),
    click.option("--variance", type=float, help="Of each element's mismatch. Implies ces."),
    click.option("--family", help="gaussian, student_t, generalized_gaussian, laplace or w. Implies ces."),
    click.option("--dof", type=float, help="For student_t."),
    click.option("--shape", type=float, help="For generalized_gaussian and w."),
    click.option("--bounds", type=float, help="On each element's mismatch. Implies support."),
    click.option("--radius", help="For wasserstein (or auto) and worst_case."),
    click.option(
        "--mismatch", metavar=_DATA, multiple=True, help="Mismatch rows, per signal or for all. Implies wasserstein."
    ),
    click.option("--measured", metavar=_DATA, multiple=True, help="Measured vectors, per signal. Implies wasserstein."),
    click.option("--validation", metavar=_DATA, multiple=True, help="More such rows, kept out of the design."),
    click.option("--align", help="phase, gain_and_phase or none, for --measured."),
    click.option("--reliability", type=float, help="The target for every signal.  [default: 0.9]"),
    click.option("--null", type=float, multiple=True, help="A further azimuth to null. Repeat for more."),
    click.option("--disable", type=int, multiple=True, help="A further element to leave out, counted from 0."),
    click.option("--phase-bits", type=int, help="Quantise for phase shifters with this many bits."),
    click.option("--gain-step", type=float, help="The attenuators' step in dB.  [default: 0.5]"),
    click.option("--gain-range", type=float, help="The attenuators' range in dB.  [default: 31.5]"),
    click.option("--solver", help="auto, native, clarabel or mosek."),
    click.option(
        "--csv-pairs",
        type=click.Choice(["interleaved", "halves", "none"]),
        help="How a CSV of plain numbers with no telling header holds re and im. none means that it is real.",
    ),
)
_server = click.option("--server", envvar="STEADYBEAM_SERVER", metavar="URL", help="Solve there and not locally.")
_report = _options(
    _server,
    click.option("-o", "--output", type=click.Path(dir_okay=False), help="Write .json, .npy, .mat or .csv."),
    click.option("--json", "as_json", is_flag=True, help="Print JSON and not a table."),
)


def _act(name: str, flags: dict[str, Any]) -> None:
    import_module("service.commands.actions").perform(name, flags)


@click.command()
@_request
@_report
def design(**flags: Any) -> None:
    """Design weights from a JSON REQUEST (- for standard input), from flags, or from both. Flags win.

    Data files are .npy, .npz, .mat, .csv, .json or SigMF. NAME picks one array from a file that holds several.
    """
    _act("design", flags)


@click.command()
@click.option("--weights", metavar=_DATA, help="The weights w, for y = wᴴx.")
@_request
@_report
def evaluate(**flags: Any) -> None:
    """Report on weights that you already have. The rest is as for design."""
    _act("evaluate", flags)


@click.command()
@click.option("--weights", metavar=_DATA, help="Plot these and do not design.")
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
