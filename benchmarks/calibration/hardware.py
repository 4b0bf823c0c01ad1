"""A simulated array on a test range. It shares no code with the fit, and has effects that the fit does not name."""

import numpy as np

import steadybeam as sb
from benchmarks.scenes import gaussian
from steadybeam._types import Complex, Real
from steadybeam.arrays.geometry import Array

HZ = 3e9
DRAWINGS: dict[str, Array] = {
    "line": sb.LineArray(8, 0.5, frequency_hz=HZ),
    "ring": sb.CircularArray(8, 0.65, frequency_hz=HZ),
    "panel": sb.RectangularArray(4, 4, 0.5, frequency_hz=HZ),
}


class Hardware:
    """Gains of 1 dB and any phase, cables, positions off by 0.01 λ, and neighbours that couple at −15 dB.

    Beyond the fit's terms, waves scatter between the elements many times, a mast reflects at −32 dB, and each element's
    pattern is tilted and has 3 % of ripple.
    """

    def __init__(self, drawn: Array, seed: int) -> None:
        rng = self.rng = np.random.default_rng([seed, 32])
        count = len(drawn.positions())
        self.positions = drawn.positions() + rng.normal(0, 0.01, (count, 3))
        self.gains = 10 ** (rng.normal(0, 1, count) / 20) * np.exp(2j * np.pi * rng.random(count))
        self.delays = rng.uniform(0, 2e-9, count)
        self._spread = 1 + 0.1 * gaussian(rng, count, count)
        self._tilts, self._waves = rng.normal(0, 0.03, (count, 3)), rng.normal(0, 2.5, (count, 6, 3))
        self._ripples, self._mast = 0.03 * gaussian(rng, count, 6) / 6**0.5, rng.normal([-1, 0, 0], 0.7)

    def respond(self, azimuth_deg: Real, elevation_deg: Real, hertz: float = HZ) -> Complex:
        """(n, M), at a mean power of 1."""
        azimuth, elevation, k = np.radians(azimuth_deg), np.radians(elevation_deg), 2 * np.pi * hertz / HZ
        ways = np.column_stack(
            [np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)]
        )
        patterns = np.exp(ways @ self._tilts.T) + np.sum(
            self._ripples * np.exp(1j * np.inner(ways, self._waves)), axis=-1
        )
        to_mast = np.linalg.norm(self.positions - self._mast, axis=1)
        fields = np.exp(1j * k * ways @ self.positions.T) + 0.025 * np.exp(
            1j * k * ((ways @ self._mast)[:, None] - to_mast)
        )
        apart = np.linalg.norm(self.positions[:, None] - self.positions, axis=-1) + np.eye(len(self.gains))
        scattering = 0.178 * (0.5 / apart) ** 1.5 * np.exp(-1j * k * apart) * self._spread * (1 - np.eye(len(apart)))
        rows = (fields * patterns) @ np.linalg.inv(np.eye(len(apart)) + 1j * scattering).T
        rows = rows * self.gains * np.exp(-2j * np.pi * (hertz - HZ) * self.delays)
        return np.asarray(rows / np.sqrt(np.mean(np.abs(rows) ** 2, axis=1, keepdims=True)))

    def measure(
        self, azimuth_deg: Real, elevation_deg: Real, hertz: float = HZ, condition: str | None = None
    ) -> list[sb.Measurement]:
        """With noise of −45 dB, and any common factor."""
        rows = self.respond(azimuth_deg, elevation_deg, hertz)
        rows = (rows + 0.0056 * gaussian(self.rng, *rows.shape)) * gaussian(self.rng, len(rows), 1)
        return [
            sb.Measurement(row, azimuth_deg=azimuth, elevation_deg=elevation, frequency_hz=hertz, condition=condition)
            for row, azimuth, elevation in zip(rows, azimuth_deg.tolist(), elevation_deg.tolist(), strict=True)
        ]


def scatter(name: str, count: int, rng: np.random.Generator) -> tuple[Real, Real]:
    """Directions on no grid, spread over what that kind of array serves."""
    shares = (np.arange(count) + rng.uniform(0.2, 0.8, count)) / count
    elevations = 80 * ((np.arange(count) * 0.618 + rng.random()) % 1) - 40 if name == "panel" else np.zeros(count)
    return (360 if name == "ring" else 120) * (shares - 0.5), elevations
