"""A result as a short table for people."""

from dataclasses import astuple

from steadybeam.result import Result


def printable(text: str) -> str:
    """Users' text with its control characters spelled out, so that it cannot drive a terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def _probability(value: float | None) -> str:
    """Rounded down, so that nothing short of certainty reads as 1."""
    return "-" if value is None else f"{int(value * 1e5 + 1e-6 * (value < 0.99999)) / 1e5:.5f}"


def describe(result: Result, with_weights: bool) -> str:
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
    seen = [["in the data", "SNR dB", "gain dB", "SINR dB"]]
    for index, signal in enumerate(result.signals):
        if signal.observed:
            figures = ("-" if value is None else f"{value:z.1f}" for value in astuple(signal.observed))
            seen.append([printable(signal.name or str(index)), *figures])
    summary = f"objective {result.objective}, " if result.objective else ""
    summary += f"output power {result.output_power:.7g}, white-noise gain {result.white_noise_gain_db:.2f} dB"
    if result.joint_reliability:
        summary += f", jointly guaranteed {_probability(result.joint_reliability.guaranteed)}"
    if result.hardware:
        summary += f", quantisation loss {result.hardware.loss_db:.2f} dB"
    lines = [*_table(rows), "", *([*_table(seen), ""] if seen[1:] else []), summary]
    if with_weights:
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
        lines += ["", *_table(rows)]
    return "\n".join(lines)
