"""A `AzimuthCut` as a picture."""

import io
import threading
import warnings

from matplotlib.figure import Figure

from steadybeam.plots.azimuth_cut import AzimuthCut

_DRAWING = threading.Lock()  # Matplotlib's font cache is shared between threads


def picture(cut: AzimuthCut, image_format: str = "png") -> bytes:
    wanted = [mark.gain_db or 0.0 for mark in cut.signals]
    levels = [span.max_gain_db for span in cut.limits] + [m.gain_db for m in cut.nulls if m.gain_db is not None]
    top = max(cut.gain_db + wanted) + 8
    bottom = min([top - 70, *(level - 10 for level in levels)])
    with _DRAWING, warnings.catch_warnings(action="ignore", category=UserWarning):  # glyphs that the font lacks
        figure = Figure(figsize=(9, 4.5), layout="constrained")
        axes = figure.add_subplot()
        axes.plot(cut.azimuth_deg, cut.gain_db, color="#1f5fbf", linewidth=1.4, label="pattern")
        if cut.signals:
            axes.plot([mark.azimuth_deg for mark in cut.signals], wanted, "^", color="#12805c", label="wanted gain")
        for mark in cut.signals:
            axes.axvline(mark.azimuth_deg, color="#12805c", linestyle=":", linewidth=1)
            axes.text(mark.azimuth_deg, top - 1, mark.label[:24], ha="center", va="top", parse_math=False, clip_on=True)
        if cut.nulls:
            axes.vlines(
                [mark.azimuth_deg for mark in cut.nulls], bottom, top, "#c2352b", "--", linewidth=1, label="null"
            )
        for index, span in enumerate(cut.limits):
            edges, label = [span.from_deg, span.to_deg], None if index else "limit"
            axes.fill_between(edges, span.max_gain_db, top, color="#c2352b", alpha=0.12, linewidth=0, label=label)
        axes.set(xlim=(cut.azimuth_deg[0], cut.azimuth_deg[-1]), ylim=(bottom, top), ylabel="gain (dB)")
        axes.set_xlabel(f"azimuth (°) at {cut.elevation_deg:g}° elevation")
        axes.grid(alpha=0.3)
        figure.legend(loc="outside upper right", ncols=4, frameon=False)
        image = io.BytesIO()
        figure.savefig(image, format=image_format, dpi=110)
    return image.getvalue()
