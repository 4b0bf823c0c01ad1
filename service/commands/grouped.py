"""A command whose flags come in groups, some of them from the request's schema. No repeated flag is dropped."""

import re
from typing import Any

import click

_GROUPS = {"signal": "Signals", "uncertainty": "Uncertainty", "tolerances": "Uncertainty"}
# The places of the fields that may be given once for all signals, or once for each.
PER_SIGNAL = tuple(_GROUPS)


class Flag(click.Option):
    """One that takes a single value refuses a second, unless that is the same."""

    def __init__(self, *arguments: Any, group: str, **options: Any) -> None:
        self.group, self._single = group, not options.get("multiple")
        options["multiple"] = True
        super().__init__(*arguments, **options)

    def process_value(self, ctx: click.Context, value: Any) -> Any:
        values = super().process_value(ctx, value)
        values = values if isinstance(values, tuple) else ()
        if self._single and len(set(values)) > 1:
            raise click.BadParameter(f"was given {len(values)} times, and takes one value", ctx, self)
        return (values[0] if values else None) if self._single else values

    def value_from_envvar(self, ctx: click.Context) -> Any:
        return [value] if (value := self.resolve_envvar_value(ctx)) else None


class Numbers(click.ParamType[tuple[Any, ...]]):
    """Several numbers in one word, as `form` shows. `counts` are how many there may be."""

    def __init__(self, form: str, *counts: int, kind: type = float) -> None:
        self.name, self._counts, self._kind = form, counts, kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[Any, ...]:
        try:
            numbers = tuple(map(self._kind, re.split("[,x×]", value.lower())))
        except ValueError:
            numbers = ()
        if len(numbers) not in self._counts:
            self.fail(f"{value!r} is not of the form {self.name}", param, ctx)
        return numbers


class Length(click.ParamType[tuple[float, str | None]]):
    """A number, and its unit if it has one: m or wavelengths."""

    name = "length"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[float, str | None]:
        number, unit = re.fullmatch(r"(.*?)\s*(mm|cm|m|wl|)", value.strip().lower(), re.DOTALL).groups()  # type: ignore[union-attr]
        try:
            return float(number) / {"mm": 1000, "cm": 100}.get(unit, 1), {"": None, "wl": "wavelengths"}.get(unit, "m")
        except ValueError:
            self.fail(f"{value!r} is no length: write a number, with mm, cm, m or wl for wavelengths", param, ctx)


class RequestCommand(click.Command):
    """The schema is loaded only when the command runs or shows its help."""

    _complete = False

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        if not self._complete:
            from service.commands.fields import fields

            self._complete = True
            for field in fields():
                about: dict[str, Any] = {
                    "help": field.help,
                    "group": _GROUPS.get(field.place, "Design"),
                    "multiple": field.place in PER_SIGNAL,
                }
                # A switch may stand alone, or take true or false.
                about |= {"is_flag": False, "flag_value": "true"} if field.type is click.BOOL else {}
                self.params.append(Flag([field.flag], type=field.type, **about))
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
