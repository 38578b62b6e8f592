"use strict";

// The chip's fields under plain names. `values` are a field's, from the slider's left to its right.

const upTo = (last) => Array.from({ length: last + 1 }, (_, value) => value);
const downFrom = (first) => upTo(first).reverse();
const SHAPES = ["Sine", "Flat sine", "Triangle", "Saw"], CUTS = ["", ", half", ", folded", ", quarters", ", doubled", ", doubled and folded"];
const OTHER_WAVEFORMS = { 6: "Square", 7: "Spike", 14: "Square, half", 22: "Square, doubled", 30: "Pulse" };

function waveformName(number) {
  return OTHER_WAVEFORMS[number] ?? (number % 8 === 7 ? "The bank's own" : SHAPES[number >> 3] + CUTS[number % 8]);
}

function duration(ms) {
  if (ms === Infinity) return "never";
  return ms < 1000 ? `${Math.max(1, Math.round(ms))} ms` : `${(ms / 1000).toFixed(ms < 10000 ? 1 : 0)} s`;
}

const attenuation = (decibels) => (decibels ? `−${Number(decibels.toFixed(1))} dB` : "full");
const fallTime = (rate) => (_, operator) => duration(fallMs(operator, rate, DRAWN_RANGE_DB));
const onOrOff = (value) => (value ? "on" : "off");

const OPERATOR_SLIDERS = [
  { label: "Waveform", field: "ws", values: upTo(31).filter((value) => value === 7 || value % 8 !== 7), words: waveformName },
  { label: "Ratio", field: "multi", values: [...upTo(10), 12, 15], words: (value) => `× ${lists.chip.multiples[value]}` },
  { label: "Level", field: "tl", values: downFrom(63), words: (value) => attenuation(0.75 * value) },
  { label: "Attack", field: "ar", values: downFrom(15).slice(0, -1), words: (_, operator) => duration(attackMs(operator)) },
  { label: "Decay", field: "dr", values: downFrom(15), words: fallTime("dr") },
  { label: "Sustain", field: "sl", values: downFrom(15), words: (value) => (value === 15 ? "none" : attenuation(SUSTAIN_STEP_DB * value)) },
  { label: "Fade", field: "sr", values: downFrom(15), words: fallTime("sr") },
  { label: "Release", field: "rr", values: downFrom(15).slice(0, -1), words: fallTime("rr") },
];
const FEEDBACK_SLIDER = { label: "Feedback", field: "fb", values: upTo(7), words: (value) => String(value || "none") };
const RARE_OPERATOR_SLIDERS = [
  { label: "Detune", field: "dt", values: [7, 6, 5, 0, 1, 2, 3], words: (value) => (value % 4 ? `${value > 4 ? "−" : "+"}${value % 4}` : "none") },
  { label: "Tremolo", field: "eam", values: [0, 1], words: onOrOff },
  { label: "Tremolo depth", field: "dam", values: upTo(3), words: (value) => String(value + 1) },
  { label: "Vibrato", field: "evb", values: [0, 1], words: onOrOff },
  { label: "Vibrato depth", field: "dvb", values: upTo(3), words: (value) => String(value + 1) },
  { label: "Softer when high", field: "ksl", values: [0, 2, 1, 3], words: (value) => ["off", "3 dB", "1.5 dB", "6 dB"][value] },
  { label: "Faster when high", field: "ksr", values: [0, 1], words: onOrOff },
  { label: "Rings on", field: "xof", values: [0, 1], words: onOrOff },
];
const VOICE_SLIDERS = [
  { label: "Octave", field: "bo", values: downFrom(3), words: (value) => ["+1", "0", "−1", "−2"][value] },
  { label: "Vibrato speed", field: "lfo", values: upTo(3), words: (value) => `${lists.chip.lfo_hz[value]} Hz` },
];
const PITCH_SLIDER = { label: "Pitch", field: "pitch", values: upTo(114).slice(12), words: (value) => keyName(value) };

function hasFeedback(algorithm, index) {
  return index === 0 || (index === 2 && [2, 5].includes(algorithm));
}

// `recordOf` finds the slider's operator or voice in a voice. The row's `show` brings it up to date.
function sliderRow({ label, field, values, words }, owner, recordOf) {
  const input = element("input", { type: "range", min: 0, max: values.length - 1, ariaLabel: `${label}${owner}` });
  const output = element("output", { ariaLive: "off" });
  input.addEventListener("input", () => changeVoice((voice) => (recordOf(voice)[field] = values[input.value]), input));
  const show = (voice) => {
    const record = recordOf(voice), place = values.indexOf(record[field]);
    input.value = place < 0 ? nearestOf(values, record[field]) : place;
    input.ariaValueText = output.textContent = words(record[field], record);
  };
  return element("label", { className: "slider", show }, element("span", {}, label), input, output);
}

function operatorCard(algorithm, index) {
  const row = (slider) => sliderRow(slider, ` of operator ${index + 1}`, (voice) => voice.operators[index]);
  const pictures = element("div", { className: "pictures" });
  pictures.show = ({ operators }) => pictures.replaceChildren(waveformDrawing(operators[index]), envelopeDrawing(operators[index]));
  return element(
    "div",
    { className: "operator" },
    element("h3", {}, `Operator ${index + 1} `, element("span", { className: "muted" }, roleOf(algorithm, index))),
    pictures,
    ...[...OPERATOR_SLIDERS, ...(hasFeedback(algorithm, index) ? [FEEDBACK_SLIDER] : [])].map(row),
    element("details", {}, element("summary", { ariaLabel: `More of operator ${index + 1}` }, "More"), ...RARE_OPERATOR_SLIDERS.map(row)),
  );
}
