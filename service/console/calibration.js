// An ended calibration: its picture, its channels, and keeping its array.
import { picture, send } from "./api.js";
import { offerStored } from "./array.js";
import { byId, download, notes, say, table } from "./dom.js";

export function show(job) {
  const { array, channels, warnings, held_out_error_db, nominal_error_db } = job.result;
  [byId("blank").hidden, byId("calibration").hidden] = [true, false];
  const left = held_out_error_db == null ? "" : ` · ${held_out_error_db.toFixed(1)} dB on directions left out`;
  byId("calibration-figures").textContent = `error ${nominal_error_db.toFixed(1)} dB as drawn${left}`;
  byId("calibration-warnings").replaceChildren(...notes(warnings));
  const rows = channels.map(({ gain_db, phase_deg, delay_s }, index) => [
    index, `${gain_db.toFixed(2)} dB`, `${phase_deg.toFixed(1)}°`, delay_s == null ? "–" : `${(1e9 * delay_s).toFixed(3)} ns`,
  ]);
  byId("calibration-channels").replaceChildren(table(["Channel", "Gain", "Phase", "Delay"], rows));
  picture(byId("calibration-picture"), `v1/calibrations/${job.id}`, "Each channel’s gain and phase, and the error before and after");
  byId("save-calibration").onclick = () => download("calibration.json", JSON.stringify(job.result));
  byId("store-array").onsubmit = async (event) => {
    event.preventDefault();
    try {
      const { name, version } = await (await send("PUT", `v1/arrays/${encodeURIComponent(byId("array-name").value.trim())}`, array)).json();
      say(`Stored as ${name}, version ${version}.`, "good");
      await offerStored();
    } catch (error) {
      say(error.message);
    }
  };
}
