// A beampattern on a polar grid, with azimuth 0 at the top.
import { svg } from "./dom.js";

const DEPTH = 60;

export function polarChart(width, { azimuth_deg, gain_db, signals, sources }) {
  const isWhole = azimuth_deg[0] < -91 || azimuth_deg.at(-1) > 91;
  const radius = Math.min(width / 2 - 40, isWhole ? 200 : 300);
  const top = 10 * Math.ceil(gain_db.reduce((most, gain) => Math.max(most, gain)) / 10);
  const at = (degrees, share) => {
    const turn = (degrees * Math.PI) / 180;
    return [width / 2 + share * radius * Math.sin(turn), radius + 24 - share * radius * Math.cos(turn)];
  };
  const line = (kind, places) => svg("polyline", { class: kind, fill: "none", points: places.join(" ") });
  const text = ([x, y], words) => svg("text", { x, y: y + 4, "text-anchor": "middle" }, words);
  const ray = (kind, degrees) => line(kind, [at(0, 0), at(degrees, 1)]);
  const spokes = Array.from({ length: isWhole ? 12 : 7 }, (_, index) => 30 * index - (isWhole ? 150 : 90));
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${(isWhole ? 2 : 1) * radius + 48}`, role: "img", "aria-label": "Gain against azimuth, polar" },
    ...spokes.flatMap((degrees) => [ray("grid", degrees), text(at(degrees, 1 + 18 / radius), `${degrees}°`)]),
    ...[0, 20, 40].flatMap((below) => [line("grid", azimuth_deg.map((degrees) => at(degrees, 1 - below / DEPTH))), text(at(-75, 0.92 - below / DEPTH), `${top - below} dB`)]),
    ...signals.map((mark) => ray("aim", mark.azimuth_deg)),
    ...sources.filter((source) => source.signal == null && source.azimuth_deg != null).map((source) => ray("null", source.azimuth_deg)),
    line("curve", azimuth_deg.map((degrees, index) => at(degrees, Math.max(1 + (gain_db[index] - top) / DEPTH, 0)))),
  );
}
