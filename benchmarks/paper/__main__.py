"""Redraw the paper's six figures into docs/figures, and print the numbers that its text states."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.harness import arguments, in_parallel, table
from benchmarks.paper import experiment
from benchmarks.paper.experiment import METHODS, WITH_SINR
from benchmarks.scenes import JAMMERS_DEG, WANTED_DEG
from steadybeam._types import Real

_SINR, _HELD = "output SINR (dB)", "worst signal's reliability on fresh draws"


def curves(axes: Axes, points: Sequence[float] | Real, runs: Real, names: Sequence[str], across: str, up: str) -> None:
    """Mean and one deviation of runs[run, curve, point]. A hollow mark means that some runs were infeasible."""
    values = np.ma.masked_invalid(runs)
    for index, name in enumerate(names):
        mean, spread = values[:, index].mean(axis=0), values[:, index].std(axis=0)
        (drawn,) = axes.plot(points, mean, ".-" if len(points) < 30 else "-", label=name, linewidth=1.3)
        axes.fill_between(points, mean - spread, mean + spread, color=drawn.get_color(), alpha=0.12, linewidth=0)
        partial = np.isnan(runs[:, index]).any(axis=0) & (len(points) < 30)
        axes.plot(np.asarray(points)[partial], mean[partial], "o", color=drawn.get_color(), markerfacecolor="white")
    axes.set(xlabel=across, ylabel=up)
    axes.grid(alpha=0.3)


def draw(data: dict[str, Real], folder: Path) -> None:
    figures: dict[str, Figure] = {}

    def panels(name: str, count: int = 1) -> list[Axes]:
        figures[name] = Figure(figsize=(2.5 + 4.5 * count, 4), layout="constrained")
        return [figures[name].add_subplot(1, count, index + 1) for index in range(count)]

    (axes,) = panels("sinr-snr")
    curves(axes, experiment.SNR_DB, data["snr"][..., 0], WITH_SINR, "total input SNR (dB)", _SINR)
    axes.plot(experiment.SNR_DB, data["bound"].mean(axis=0), "k--", label="upper bound")
    curves(panels("sinr-snapshots")[0], experiment.SNAPSHOTS, data["snapshots"][..., 0], WITH_SINR, "snapshots", _SINR)
    (axes,) = panels("beampattern")
    curves(axes, experiment.AZIMUTHS, data["pattern"], METHODS, "azimuth (°)", "gain (dB)")
    axes.vlines(WANTED_DEG, -60, 20, "k", ":", linewidth=1, label="wanted")
    axes.vlines(JAMMERS_DEG, -60, 20, "r", "--", linewidth=1, label="jammer")
    axes.set(ylim=(-60, 20), xlim=(-90, 90))
    (axes,) = panels("reliability")
    held = data["snr"][:, : len(METHODS), -1, 1]
    axes.bar(
        METHODS, np.nanmean(held, axis=0), yerr=np.nanstd(held, axis=0), color=[f"C{i}" for i in range(5)], capsize=4
    )
    axes.axhline(0.9, color="k", linestyle="--", label="target")
    axes.set(ylabel=_HELD)
    for column, axes in enumerate(panels("target", 2)):
        curves(axes, experiment.TARGETS, data["target"][..., column], METHODS, "target p", (_SINR, _HELD)[column])
    axes.plot(experiment.TARGETS, experiment.TARGETS, "k--", label="target")
    names = [f"N = {count}" for count in experiment.SAMPLES]
    left, right = panels("radius", 2)
    curves(left, experiment.RADII, data["radius"][..., 0], names, "radius", _SINR)
    curves(right, experiment.RADII, 1 - data["radius"][..., 1], names, "radius", "worst signal's violation probability")
    left.set(xscale="log")
    right.set(xscale="log", ylim=(0, None))
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.legend(*figure.axes[-1].get_legend_handles_labels(), loc="outside right center", frameon=False)
        figure.savefig(folder / f"{name}.png", dpi=100)


def main() -> None:
    options = arguments(__doc__, runs=100)
    runs = in_parallel(experiment.experiments, range(options.runs), options.processes)
    data = {name: np.array([run[name] for run in runs]) for name in runs[0]}
    draw(data, Path("docs/figures"))
    rows = []
    for reading, scores in (("per element", data["snr"][:, :, [-3, -1]]), ("whole vector", data["other reading"])):
        mean = np.nanmean(scores, axis=0)
        rows.append([f"SINR at 10 dB, {reading}", *(f"{value:.1f}" for value in mean[:, 0, 0])])
        rows.append([f"SINR at 20 dB, {reading}", *(f"{value:.1f}" for value in mean[:, 1, 0])])
        rows.append([f"reliability, {reading}", *(f"{value:.3f}" for value in mean[:, 1, 1])])
    infeasible = np.isnan(data["target"][..., 0]).sum(axis=0)
    rows += [
        [f"infeasible runs at p = {experiment.TARGETS[point]}", *infeasible[:, point], ""] for point in (-3, -2, -1)
    ]
    table(["", *WITH_SINR], rows)
    print("\nInfeasible runs at the largest radius:", np.isnan(data["radius"][:, :, -1, 0]).sum(axis=0).tolist())


if __name__ == "__main__":
    main()
