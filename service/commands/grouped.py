"""A command whose flags come in groups, some of them from the request's schema."""

from typing import Any

import click

_GROUPS = {"signal": "Signals", "uncertainty": "Uncertainty", "tolerances": "Uncertainty"}


class Flag(click.Option):
    def __init__(self, *arguments: Any, group: str, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.group = group


class RequestCommand(click.Command):
    """The schema is loaded only when the command runs or shows its help."""

    _complete = False

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        if not self._complete:
            from service.commands.fields import fields

            self._complete = True
            for field in fields():
                group = _GROUPS.get(field.place, "Design")
                self.params.append(Flag([field.flag], type=field.type, help=field.help, group=group))
        return super().get_params(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "group", "Output"), []).append(record)
        groups["Output"] = groups.pop("Output")
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)
