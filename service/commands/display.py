"""Results as short tables for people."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple
from functools import singledispatch
from statistics import median

import click
import numpy as np

from steadybeam.calibration.results import CalibrationResult
from steadybeam.files import writing
from steadybeam.numerics.checks import format_list
from steadybeam.numerics.text import printable
from steadybeam.result import (
    BeamsResult,
    Notice,
    Observed,
    Result,
    SignalReport,
    SpaceTimeResult,
    SubbandResult,
    Survey,
)

_MOST_LISTED = 40
_DASHES = {
    "guaranteed": "no proof applies, as the signal has no model or is in the data; read predicted",
    "predicted": "nothing is known of the errors, or a warning says why",
    "floor dB": "nothing is known of the errors",
    "SINR dB": "the signal is not seen, or only its interval is known",
    "ceiling dB": "no tolerances are stated",
    "azimuth": "the source fits no direction, or no array is stated",
}


def warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        click.echo(f"warning: {printable(notice.message)} [{notice.code}]", err=True)


@singledispatch
def describe_result(result: object) -> str:
    """A kind of job that registers no table shows its JSON."""
    return writing.as_json(result).decode().rstrip()


@describe_result.register
def _describe_subbands(result: SubbandResult) -> str:
    rows = [["signal", "least predicted", "in the data", "median SINR dB"]]
    designed = [band.signals for band in result.bands if not band.error]
    for index, reports in enumerate(zip(*designed, strict=True)):
        chances = [chance for report in reports if (chance := report.reliability.predicted) is not None]
        seen = [report.observed for report in reports if report.observed]
        ratios = [each.sinr_db for each in seen if each.sinr_db is not None]
        figures = [
            _probability(min(chances, default=None)),
            f"{len(seen)} bands",
            _figure(median(ratios) if ratios and 2 * len(ratios) >= len(seen) else None),
        ]
        rows.append([printable(reports[0].name or str(index)), *figures])
    summary = "bands: " + ", ".join(
        f"{count} {status}" for status, count in Counter(b.status for b in result.bands).items()
    )
    if result.taps is not None:
        summary += f"; {len(result.taps):,} taps, {result.delay_samples:,} samples late"
    return "\n".join([*_table(rows), "", summary])


@describe_result.register
def _describe_cube(result: SpaceTimeResult) -> str:
    rows = [["range cell", "look", "Doppler Hz", "SNR dB"]]
    rows += [
        [str(d.cell), str(d.signal), _figure(d.doppler_hz), _figure(d.snr_db)] for d in result.detections[:_MOST_LISTED]
    ]
    more = [f"and {rest:,} more, which -o saves"] if (rest := len(result.detections) - _MOST_LISTED) > 0 else []
    losses, chances = [b.sinr_loss_db for b in result.bins], [b.reliability.predicted for b in result.bins]
    worst = result.bins[int(np.argmax(losses))]
    notch = f"{worst.sinr_loss_db:.1f} dB at {worst.doppler_hz:g} Hz"
    summary = [
        f"{len(result.bins)} filters; SINR loss {median(losses):.1f} dB in the median, and {notch}",
        f"least predicted reliability {_probability(min((c for c in chances if c is not None), default=None))}",
        f"cells left out of the training: {format_list(result.censored) or 'none'}",
    ]
    return "\n".join([*(_table(rows) if rows[1:] else ["no target passes its threshold"]), *more, "", *summary])


@describe_result.register
def _describe_calibration(result: CalibrationResult) -> str:
    rows = [["channel", "gain dB", "phase °", "delay ns"]]
    for number, each in enumerate(result.channels):
        delay = "-" if each.delay_s is None else f"{1e9 * each.delay_s:z.3f}"
        rows.append([str(number), _figure(each.gain_db), _figure(each.phase_deg), delay])
    rows = rows if result.channels[0].delay_s is not None else [row[:-1] for row in rows]
    left = (
        ""
        if result.held_out_error_db is None
        else f", and {result.held_out_error_db:.1f} dB on directions left out of the fit"
    )
    return "\n".join([*_table(rows), "", f"error {result.nominal_error_db:.1f} dB as drawn{left}"])


def _dashes(*tables: list[list[str]]) -> list[str]:
    """What a dash means, for each column that has one."""
    columns = (column for table in tables for column in zip(*table, strict=True))
    return [f"- {column[0]}: {_DASHES[column[0]]}" for column in columns if "-" in column and column[0] in _DASHES]


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:z.1f}"


@describe_result.register
def _describe_survey(survey: Survey) -> str:
    rows = [["azimuth", "elevation", "SNR dB", "signal", "gain dB"]]
    has_gains = any(source.gain_db is not None for source in survey.sources)
    for source in survey.sources:
        figures = map(_figure, (source.azimuth_deg, source.elevation_deg, source.snr_db))
        rows.append([*figures, "other" if source.signal is None else str(source.signal), _figure(source.gain_db)])
    rows = rows if has_gains else [row[:-1] for row in rows]
    if any(source.polarisation for source in survey.sources):
        ellipses = [map(_figure, astuple(s.polarisation)) if s.polarisation else "--" for s in survey.sources]
        rows = [[*row, *cells] for row, cells in zip(rows, [("tilt °", "ellipticity °"), *ellipses], strict=True)]
    faulty = [f"{index} {channel.state}" for index, channel in enumerate(survey.channels) if channel.state != "ok"]
    late = [(index, channel.delay_samples or 0) for index, channel in enumerate(survey.channels)]
    if any(notice.code == "channel_delay" for notice in survey.warnings):
        faulty += [f"{index} late by {delay:.2f} samples" for index, delay in late if round(delay, 1)]
    summary = f"noise power {survey.noise_power:.4g}; channels: {', '.join(faulty) or 'all ok'}"
    if survey.calibration_error_db is not None:
        summary += f"; calibration error {survey.calibration_error_db:.0f} dB"
    return "\n".join(
        [*(_table(rows) if survey.sources else ["no source stands out of the noise"]), "", *_dashes(rows), summary]
    )


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def _probability(value: float | None) -> str:
    """Rounded down, so that nothing short of certainty reads as 1."""
    return "-" if value is None else f"{int(value * 1e5 + 1e-6 * (value < 0.99999)) / 1e5:.5f}"


def _describe_observed(observed: Observed | None) -> list[str]:
    if observed is None:
        return ["not seen", "-", "-", "-", "-"]
    span = " to ".join(map(_figure, observed.sinr_interval_db or (None,)))
    return ["seen", *map(_figure, (observed.snr_db, observed.gain_db, observed.sinr_db)), span]


def _describe_evidence(observed: Observed | None) -> Iterator[str]:
    if observed and (found := observed.pilot):
        yield f"its pilot starts at snapshot {found.start:z.2f}, off by {found.frequency_offset:z.2g} cycles a snapshot"
    if observed and observed.waveform:
        kind = "its modulus" if observed.waveform == "modulus" else f"how its power varies in {observed.waveform}"
        yield f"{kind} helped to tell it from the interferers"


@describe_result.register
def _describe_beam(result: Result) -> str:
    rows = [["signal", "gain dB", "floor dB", "target", "guaranteed", "predicted", "method"]]
    for index, signal in enumerate(result.signals):
        held = signal.reliability
        interval = f" ({held.interval[0]:.3f} to {held.interval[1]:.3f})" if held.interval else ""
        floor = "-" if signal.gain_floor_db is None else f"{signal.gain_floor_db:z.2f}"
        name, chances = printable(signal.name or str(index)), map(_probability, (held.guaranteed, held.predicted))
        rows.append(
            [
                name,
                f"{signal.nominal_gain_db:z.2f}",
                floor,
                f"{held.target:.10g}",
                *chances,
                (held.method or "-") + interval,
            ]
        )
    seen = [["signal", "in the data", "SNR dB", "gain dB", "SINR dB", "90 % interval"]]
    for index, signal in enumerate(result.signals):
        seen.append([printable(signal.name or str(index)), *_describe_observed(signal.observed)])
    learned = [
        f"{printable(signal.name or f'signal {index}')}: {text}"
        for index, signal in enumerate(result.signals)
        for text in _describe_evidence(signal.observed)
    ]
    depths = [["limit", "gain dB", "ceiling dB", "predicted"]]
    for kind, reports in (("null", result.nulls), ("sidelobes", result.sidelobes)):
        for index, (gain, ceiling, chance) in enumerate(map(astuple, reports)):
            depths.append([f"{kind} {index}", _figure(gain), _figure(ceiling), _probability(chance)])
    summary = f"objective {result.objective}, " if result.objective else ""
    summary += f"output power {result.output_power:.7g}, white-noise gain {result.white_noise_gain_db:.2f} dB"
    if result.joint_reliability:
        summary += f", jointly guaranteed {_probability(result.joint_reliability.guaranteed)}"
    if result.hardware:
        summary += f", quantisation loss {result.hardware.loss_db:.2f} dB, scale {result.hardware.scale:.5g}"
    lines = [
        *_describe_links(result.signals),
        *_table(rows),
        "",
        *(line for table in (seen, depths) if table[1:] for line in (*_table(table), "")),
        *_dashes(rows, seen, depths),
        *learned,
        summary,
    ]
    return "\n".join(lines)


def _describe_links(signals: Sequence[SignalReport]) -> list[str]:
    rows = [["signal", "SINR floor dB", "with probability", "needed SINR holds"]]
    for index, signal in enumerate(signals):
        figures = (
            _figure(signal.sinr_floor_db),
            f"{signal.reliability.target:.10g}",
            _probability(signal.sinr_reliability),
        )
        rows += [[printable(signal.name or str(index)), *figures]] if signal.sinr_floor_db is not None else []
    is_needed = any(signal.sinr_reliability is not None for signal in signals)
    return [*_table(rows if is_needed else [row[:-1] for row in rows]), ""] if rows[1:] else []


@describe_result.register
def _describe_beams(result: BeamsResult) -> str:
    rows = [["beam", "SINR floor dB", "needed SINR holds", "gain floor dB", "gain holds", "status", "Hz"]]
    hertz = ["-"] if result.frequencies_hz is None else [f"{each:.10g}" for each in result.frequencies_hz]
    for index, beam in enumerate(result.beams[:_MOST_LISTED]):
        table, number = divmod(index, len(result.beams) // len(hertz))
        name, figures = str(number), ["-"] * 4
        for signal in beam.signals:
            name = printable(signal.name or name)
            figures = [
                _figure(signal.sinr_floor_db),
                _probability(signal.sinr_reliability),
                _figure(signal.gain_floor_db),
                _probability(signal.reliability.predicted),
            ]
        rows.append([name, *figures, beam.status, hertz[table]])
    filled = [column for column in zip(*rows, strict=True) if set(column[1:]) != {"-"}]
    more = [f"and {rest:,} more, which -o saves"] if (rest := len(result.beams) - _MOST_LISTED) > 0 else []
    return "\n".join([*_table([list(row) for row in zip(*filled, strict=True)]), *more])


def describe_weights(result: Result) -> str:
    rows = [
        ["element", "w (hardware multiplies by conj(w))"],
        *([str(m), f"{w: .8g}"] for m, w in enumerate(result.weights)),
    ]
    if codes := result.hardware:
        pairs = [("phase code", "attenuation code"), *zip(codes.phase_codes, codes.attenuation_codes, strict=True)]
        rows = [
            [*row, *("off" if code is None else str(code) for code in pair)]
            for row, pair in zip(rows, pairs, strict=True)
        ]
    return "\n".join(_table(rows))
