"""`steadybeam serve`, `steadybeam worker` and `steadybeam examples`."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from service.examples_folder import EXAMPLES
from service.settings import Settings

_POSITIVE = click.FloatRange(0, 1e9, min_open=True)


class _Setting(click.Option):
    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        """Kubernetes sets STEADYBEAM_PORT to an address in every pod beside a Service of that name."""
        value = super().resolve_envvar_value(ctx)
        if self.name != "port" or not (value or "").lower().startswith(("tcp://", "udp://")):
            return value
        from worker import logs

        logs.configure()
        logs.warning("STEADYBEAM_PORT is a service link and no port, so it was ignored", value=value)
        return None


def _setting(name: str, kind: Any, text: str, **extra: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    if (default := getattr(Settings, name)) is not None:
        extra["default"] = default
    flag, variable = f"--{name.replace('_', '-')}", f"STEADYBEAM_{name.upper()}"
    return click.option(
        flag, cls=_Setting, type=kind, envvar=variable, show_default=True, show_envvar=True, help=text, **extra
    )


_threads = _setting("threads", click.IntRange(1, 256), "BLAS threads per worker.")
_grace = _setting("grace_seconds", click.FloatRange(0), "How long a running solve may go on at shutdown.")


@click.command()
@_setting("host", str, "The address to listen on.")
@_setting("port", click.IntRange(0, 65535), "The port to listen on.")
@_setting("data_dir", click.Path(file_okay=False), "Where the embedded store keeps its jobs.")
@_setting("workers", click.IntRange(0, 1024), "Designs solved at once on this machine.")
@_setting("redis_url", str, "Use this Redis or Valkey and not the embedded store.")
@_setting("allow_unauthenticated", bool, "Listen beyond loopback without STEADYBEAM_API_KEY.", is_flag=True)
@_setting("tls_certificate", click.Path(exists=True, dir_okay=False), "Serve HTTPS with this PEM chain.")
@_setting("tls_key", click.Path(exists=True, dir_okay=False), "The certificate's private key.")
@_setting("retention_seconds", _POSITIVE, "How long an ended job is kept.")
@_setting("timeout_seconds", _POSITIVE, "The longest solve, unless a request sets its own.")
@_setting("max_queue", click.IntRange(1), "Designs that may wait, and batches that may be open.")
@_setting("max_streams", click.IntRange(0), "Streams that may be open at once.")
@_setting("stream_memory_mb", click.IntRange(1), "The memory that all open streams may need.")
@_setting("stream_idle_seconds", _POSITIVE, "How long a silent stream stays open.")
@_setting("max_body_mb", click.FloatRange(0, 500, min_open=True), "The largest request.")
@_setting("store_memory_mb", click.IntRange(4), "The embedded store's memory.")
@_setting("fsync", click.Choice(["everysec", "always"]), "When the embedded store syncs to disk.")
@_threads
@_grace
def serve(**given: Any) -> None:
    """Run the API, the workers and a store. Set STEADYBEAM_API_KEY to require a key."""
    from service import running

    _operate(running.serve, Settings(**given, api_key=os.environ.get("STEADYBEAM_API_KEY", "").strip() or None))


@click.command()
@_setting("redis_url", str, "The store that the service uses.", required=True)
@_setting("workers", click.IntRange(1, 1024), "Designs solved at once on this machine.")
@_threads
@_grace
def worker(**given: Any) -> None:
    """Add workers to a service, from any machine."""
    from service import running

    _operate(running.work, Settings(**given))


@click.command()
@click.argument("folder", default="examples", type=click.Path(file_okay=False, path_type=Path))
def examples(folder: Path) -> None:
    """Copy the example captures, requests and clients into a new FOLDER, by default ./examples."""
    try:
        shutil.copytree(EXAMPLES, folder, ignore=shutil.ignore_patterns("__pycache__"))
    except OSError as error:
        raise click.BadParameter(f"{folder}: {error.strerror or error}", param_hint="FOLDER") from None
    click.echo(f"wrote {folder}")


def _operate(run: Callable[[Settings], None], settings: Settings) -> None:
    from worker.processes import StartupError

    try:
        run(settings)
    except StartupError as error:
        raise click.ClickException(str(error)) from None
