"""The azimuth of a radar cube's first detection, by monopulse with an adapted difference beam.

Run it as `python monopulse.py radar.npy`. The radar looks at 2°, and that cube's first target is at 0°.
"""

import sys

import numpy as np

import steadybeam as sb

LOOK_DEG, PRF_HZ = 2.0, 1000
# A quarter of a beamwidth to each side. At these, the difference beam over the sum beam equals the offset.
OFFSETS_DEG = np.array([-3.5, 0, 3.5])

cube = np.load(sys.argv[1]).astype(complex)
_, channels, pulses = cube.shape
array = sb.LineArray(channels, 0.5)
bank = sb.design_space_time(
    snapshots=cube, signals=[sb.Signal(azimuth_deg=LOOK_DEG)], array=array, space_time=sb.SpaceTime(prf_hz=PRF_HZ)
)
target = bank.detections[0]
total = bank.weights[0, list(bank.dopplers_hz).index(target.doppler_hz)].ravel()

turns = np.exp(2j * np.pi * target.doppler_hz / PRF_HZ * np.arange(pulses))
points = np.kron(array.steering_vector(LOOK_DEG + OFFSETS_DEG), turns).T
training = np.delete(cube, bank.censored, axis=0).reshape(-1, channels * pulses)
solved = np.linalg.solve(training.T @ training.conj(), points)
difference = solved @ np.linalg.solve(points.conj().T @ solved, OFFSETS_DEG * (points.conj().T @ total))

echo = cube[target.cell].ravel()
azimuth = LOOK_DEG + (np.vdot(difference, echo) / np.vdot(total, echo)).real
deviation = np.sqrt(np.mean(np.abs(training @ difference.conj()) ** 2) / 2) / abs(np.vdot(total, echo))
print(f"{azimuth:.1f}° ± {deviation:.1f}°")
