// An ended job of separate beams, received or sent.
import { picture } from "./api.js";
import { badge, byId, download, notes, table } from "./dom.js";
import { decibels, percent } from "./figures.js";

function row({ signals: [signal], status, error }, index) {
  const figures = [decibels(signal?.sinr_floor_db), percent(signal?.sinr_reliability), decibels(signal?.gain_floor_db), percent(signal?.reliability.predicted)];
  return [signal?.name ?? index, ...figures, error ? [badge(status, "bad"), ` ${error.message}`] : badge(status, "good")];
}

export function show(job) {
  const header = ["Beam", "SINR floor", "Needed SINR holds", "Gain floor", "Predicted", "Status"];
  [byId("blank").hidden, byId("beams").hidden] = [true, false];
  const rows = job.result.beams.map(row);
  const filled = (cells) => cells.filter((_, column) => rows.some((each) => each[column] !== "–"));
  byId("beam-list").replaceChildren(table(filled(header), rows.map(filled)));
  byId("beam-warnings").replaceChildren(...notes(job.result.warnings));
  byId("save-beams").onclick = () => download("beams.json", JSON.stringify(job));
  picture(byId("coverage"), `v1/beam-designs/${job.id}`, "The beams’ gains over azimuth");
}
