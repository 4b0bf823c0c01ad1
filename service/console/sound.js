// A real record through a design's taps, to play and to save.
import { byId, download } from "./dom.js";

/** The record's samples by rows, from either form in which the service sends a real array. */
function samplesOf(record) {
  if (Array.isArray(record)) return record.flat();
  const Kind = { float64: Float64Array, float32: Float32Array }[record?.dtype];
  return Kind && new Kind(Uint8Array.from(atob(record.base64), (byte) => byte.charCodeAt(0)).buffer);
}

async function filtered(samples, taps, rate) {
  const channels = taps[0].length;
  const context = new OfflineAudioContext(1, samples.length / channels, rate);
  const buffer = (length, at) => {
    const made = context.createBuffer(1, length, rate);
    made.copyToChannel(Float32Array.from({ length }, (_, index) => at(index)), 0);
    return made;
  };
  for (let channel = 0; channel < channels; channel++) {
    const source = new AudioBufferSourceNode(context, { buffer: buffer(context.length, (n) => samples[n * channels + channel]) });
    const filter = new ConvolverNode(context, { disableNormalization: true, buffer: buffer(taps.length, (t) => taps[t][channel]) });
    source.connect(filter).connect(context.destination);
    source.start();
  }
  return (await context.startRendering()).getChannelData(0);
}

/** One channel of 32-bit floats. */
function wav(samples, rate) {
  const words = (...numbers) => Uint32Array.from(numbers);
  const format = words(16, 3 | (1 << 16), rate, 4 * rate, 4 | (32 << 16));
  return new Blob(["RIFF", words(36 + samples.byteLength), "WAVEfmt ", format, "data", words(samples.byteLength), samples], { type: "audio/wav" });
}

/** `isCurrent` says whether the design is still the one on show. */
export async function offerSound(record, { taps, sample_rate_hz: rate }, isCurrent) {
  const samples = rate >= 3000 && rate <= 384_000 && samplesOf(record);
  if (!samples) return;
  const sound = wav(await filtered(samples, taps.re, rate), rate);
  if (!isCurrent()) return;
  URL.revokeObjectURL(byId("player").src);
  byId("player").src = URL.createObjectURL(sound);
  byId("save-sound").onclick = () => download("beam.wav", sound);
  byId("sound").hidden = false;
}
