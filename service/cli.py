"""The `steadybeam` command. Each command imports what it needs only when it runs, so --help is quick."""

import click

from service.commands.operating import examples, serve, worker
from service.commands.solving import apply, arrays, batch, calibrate, design, evaluate, plot, survey


@click.group(
    commands=[serve, worker, calibrate, arrays, survey, design, evaluate, batch, plot, apply, examples],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="steadybeam")
def main() -> None:
    """Beamforming weights that keep each wanted signal's gain with a stated probability.

    Exit codes: 0 done, 1 failed, 2 bad input, 3 infeasible, 4 the service refused or cannot be reached.
    """
