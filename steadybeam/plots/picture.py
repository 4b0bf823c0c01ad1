"""Patterns and spectra as pictures: a cut in azimuth, and below it a map if the array sees elevation too."""

import io
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steadybeam._types import Real
from steadybeam.numerics.text import printable
from steadybeam.plots.azimuth_cut import AzimuthCut
from steadybeam.plots.calibration import CalibrationErrors
from steadybeam.plots.coverage import Coverage
from steadybeam.plots.range_doppler import RadarMaps
from steadybeam.plots.wideband import WidebandPattern
from steadybeam.result import Detection, Source, Survey

_DRAWING = threading.Lock()  # Matplotlib's font cache is shared between threads
_BLUE, _GREEN, _RED, _GREY = "#1f5fbf", "#12805c", "#c2352b", "#8b95a5"


class _Map(NamedTuple):
    azimuths: Real
    elevations: Real
    decibels: Real


def pattern_picture(cut: AzimuthCut, image_format: str = "png") -> bytes:
    def draw(figure: Figure) -> None:
        _cut(figure.add_subplot(2 if cut.map else 1, 1, 1), cut)
        if whole := cut.map:
            axes = figure.add_subplot(2, 1, 2)
            grid = _Map(*map(np.array, (whole.azimuth_deg, whole.elevation_deg, whole.gain_db)))
            _map(axes, grid, "gain (dB)", cut.sources)
            for places, marker, colour in ((whole.signals, "^", _GREEN), (whole.nulls, "x", "white")):
                axes.plot(*np.reshape(places, (-1, 2)).T, marker, color=colour)

    return _render(draw, 8 if cut.map else 4.5, image_format)


def survey_picture(survey: Survey, image_format: str = "png") -> bytes:
    spectrum = survey.spectrum
    elevations = np.unique(spectrum.elevation_deg)

    def draw(figure: Figure) -> None:
        axes, label = figure.add_subplot(), "power per element over the noise (dB)"
        power = np.reshape(spectrum.power_db, (len(elevations), -1))
        if len(elevations) > 1:
            _map(axes, _Map(np.unique(spectrum.azimuth_deg), elevations, power), label, survey.sources)
        else:
            axes.plot(spectrum.azimuth_deg, power[0], color=_BLUE)
            _sources(axes, survey.sources, lambda source: source.snr_db)
            axes.set(xlabel="azimuth (°)", ylabel=label)
            axes.grid(alpha=0.3)
        if unplaced := sum(source.azimuth_deg is None for source in survey.sources):
            axes.set_title(f"Not shown: {unplaced} of the sources, which fit no direction", fontsize=9, loc="left")

    return _render(draw, 4.5, image_format)


def wideband_picture(pattern: WidebandPattern, image_format: str = "png") -> bytes:
    def draw(figure: Figure) -> None:
        grid = _Map(*map(np.array, (pattern.azimuth_deg, pattern.frequencies_hz, pattern.gain_db)))
        _map(axes := figure.add_subplot(), grid, "gain (dB)", ())
        axes.set(xlabel=f"azimuth (°) at {pattern.elevation_deg:g}° elevation", ylabel="frequency (Hz)")

    return _render(draw, 4.5, image_format)


def radar_picture(maps: RadarMaps, detections: Sequence[Detection], image_format: str = "png") -> bytes:
    def draw(figure: Figure) -> None:
        found = [(each.doppler_hz, each.cell) for each in detections if each.signal == maps.signal]
        grid = figure.add_gridspec(2 if maps.response else 1, 2)
        for place, (title, rows) in enumerate((("plain beam", maps.before_db), ("adaptive filters", maps.after_db))):
            axes = figure.add_subplot(grid[0, place])
            _map(axes, _Map(*map(np.array, (maps.dopplers_hz, maps.cells, np.maximum(rows, -10)))), "power (dB)", ())
            axes.plot(
                *np.reshape(found, (-1, 2)).T, "o", color=_RED, markerfacecolor="none", markersize=10, label="detection"
            )
            axes.set(title=title, xlabel="Doppler (Hz)", ylabel="range cell")
        if shown := maps.response:
            axes = figure.add_subplot(grid[1, :])
            _map(axes, _Map(*map(np.array, (shown.azimuth_deg, shown.dopplers_hz, shown.gain_db))), "gain (dB)", ())
            axes.set(title=f"the filter for {shown.doppler_hz:g} Hz", ylabel="Doppler (Hz)")

    return _render(draw, 8 if maps.response else 4.5, image_format)


def calibration_picture(errors: CalibrationErrors, image_format: str = "png") -> bytes:
    def draw(figure: Figure) -> None:
        grid = figure.add_gridspec(2, 2)
        for place, (values, label) in enumerate(((errors.gain_db, "gain (dB)"), (errors.phase_deg, "phase (°)"))):
            axes = figure.add_subplot(grid[0, place], xlabel="channel", ylabel=label)
            axes.bar(range(len(values)), values, color=_BLUE)
        axes = figure.add_subplot(grid[1, :], xlabel="the beacon's azimuth (°)", ylabel="error (dB)")
        axes.plot(errors.azimuth_deg, errors.before_db, "o", color=_GREY, label="as drawn")
        axes.plot(errors.azimuth_deg, errors.after_db, "o", color=_BLUE, label="calibrated")
        axes.plot(errors.azimuth_deg, errors.stated_db, "_", color=_GREEN, markersize=14, label="allowed for")
        if left_out := [(errors.azimuth_deg[number], errors.after_db[number]) for number in errors.rejected]:
            axes.plot(*np.transpose(left_out), "x", color=_RED, markersize=12, label="rejected")
        axes.grid(alpha=0.3)

    return _render(draw, 6.5, image_format)


def coverage_picture(coverage: Coverage, image_format: str = "png") -> bytes:
    def draw(figure: Figure) -> None:
        axes, top = figure.add_subplot(), max(coverage.best_db)
        axes.plot(coverage.azimuth_deg, np.transpose(coverage.gain_db), linewidth=0.8)
        axes.plot(coverage.azimuth_deg, coverage.best_db, color="black", label="the best beam")
        axes.set(xlabel=f"azimuth (°) at an elevation of {coverage.elevation_deg:g}°", ylabel="gain (dB)")
        axes.set_ylim(top - 60, top + 3)
        axes.grid(alpha=0.3)

    return _render(draw, 4.5, image_format)


def _render(draw: Callable[[Figure], None], height: float, image_format: str) -> bytes:
    with _DRAWING, warnings.catch_warnings(action="ignore", category=UserWarning):  # glyphs that the font lacks
        figure, image = Figure(figsize=(9, height), layout="constrained"), io.BytesIO()
        draw(figure)
        entries = {
            text: handle for axes in figure.axes for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(entries.values(), entries.keys(), loc="outside upper right", ncols=6, frameon=False)
        figure.savefig(image, format=image_format, dpi=110)
    return image.getvalue()


def _cut(axes: Axes, cut: AzimuthCut) -> None:
    wanted = [mark.gain_db or 0.0 for mark in cut.signals]
    levels = [span.max_gain_db for span in cut.limits] + [m.gain_db for m in cut.nulls if m.gain_db is not None]
    top = max(cut.gain_db + wanted + levels) + 8
    bottom = min([top - 70, *(level - 10 for level in levels + wanted)])
    if cut.spectrum_db:
        behind = axes.twinx()
        floor, peak = min(cut.spectrum_db), max([*cut.spectrum_db, *(source.snr_db for source in cut.sources)])
        behind.fill_between(
            cut.azimuth_deg, floor - 5, cut.spectrum_db, color=_GREY, alpha=0.25, linewidth=0, label="spectrum"
        )
        behind.set(ylim=(floor - 5, peak + 15), ylabel="spectrum over the noise (dB)")
        _sources(behind, cut.sources, lambda source: source.snr_db)
    axes.plot(cut.azimuth_deg, cut.gain_db, color=_BLUE, linewidth=1.4, label="pattern")
    if cut.signals:
        axes.plot([mark.azimuth_deg for mark in cut.signals], wanted, "^", color=_GREEN, label="wanted gain")
    for mark in cut.signals:
        axes.axvline(mark.azimuth_deg, color=_GREEN, linestyle=":", linewidth=1)
        axes.text(
            mark.azimuth_deg, top - 1, printable(mark.label[:24]), ha="center", va="top", parse_math=False, clip_on=True
        )
    if cut.nulls:
        axes.vlines([mark.azimuth_deg for mark in cut.nulls], bottom, top, _RED, "--", linewidth=1, label="null")
    for span in cut.limits:
        axes.fill_between(
            [span.from_deg, span.to_deg], span.max_gain_db, top, color=_RED, alpha=0.12, linewidth=0, label="limit"
        )
    axes.set(xlim=(cut.azimuth_deg[0], cut.azimuth_deg[-1]), ylim=(bottom, top), ylabel="gain (dB)")
    axes.set_xlabel(f"azimuth (°) at {cut.elevation_deg:g}° elevation")
    axes.grid(alpha=0.3)
    if cut.omitted:
        names = ", ".join(printable(name[:24]) for name in cut.omitted[:5]) + (
            f" and {len(cut.omitted) - 5} more" if cut.omitted[5:] else ""
        )
        axes.set_title(f"Not on this cut: {names}", fontsize=9, loc="left", parse_math=False)


def _map(axes: Axes, shown: _Map, label: str, sources: Sequence[Source]) -> None:
    lowest = max(shown.decibels.max() - 60, shown.decibels.min())
    mesh = axes.pcolormesh(*shown, vmin=lowest, cmap="viridis", rasterized=True)
    axes.figure.colorbar(mesh, label=label)
    _sources(axes, sources, lambda source: source.elevation_deg or 0.0)
    axes.set(xlabel="azimuth (°)", ylabel="elevation (°)")


def _sources(axes: Axes, sources: Sequence[Source], height: Callable[[Source], float]) -> None:
    for source in sources:
        if source.azimuth_deg is not None:
            colour, label = (_RED, "interferer") if source.signal is None else (_GREEN, "signal in the data")
            axes.plot(
                source.azimuth_deg, height(source), "o", color=colour, markerfacecolor="none", markersize=9, label=label
            )


def draw_pattern(
    pattern: AzimuthCut | WidebandPattern | RadarMaps | CalibrationErrors | Coverage, result: Any, form: str
) -> bytes:
    """Any kind's pattern as png, svg or pdf. A radar's picture marks the detections of its `result`."""
    if isinstance(pattern, Coverage):
        return coverage_picture(pattern, form)
    if isinstance(pattern, CalibrationErrors):
        return calibration_picture(pattern, form)
    if isinstance(pattern, RadarMaps):
        return radar_picture(pattern, result.detections, form)
    return pattern_picture(pattern, form) if isinstance(pattern, AzimuthCut) else wideband_picture(pattern, form)
