// Numbers as people read them.

/** Rounded down, so that nothing short of certainty reads as 100 %. */
export function percent(chance) {
  if (chance == null) return "–";
  const digits = chance > 0.9999 && chance < 1 ? 4 : 2;
  const steps = Math.floor(chance * 10 ** (digits + 2) + (chance < 0.999999 ? 1e-6 : 0));
  return `${(steps / 10 ** digits).toFixed(digits)} %`;
}

export const decibels = (gain) => (gain == null ? "–" : `${(Math.round(gain * 100) / 100 + 0).toFixed(2)} dB`);
