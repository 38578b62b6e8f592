// A row for each part of the song.

import { $, button, element, fill } from "./dom.js";
import { withPartPinned } from "./excerpt.js";
import { known, views } from "./known.js";
import { chooseFile, loadSample } from "./opening.js";
import { change, withWork, work } from "./state.js";
import { openEditor } from "./voice-editor.js";

const LOUDEST_PART_DB = 12, SOFTEST_PART_DB = -24, SLIDING_PAUSE_MS = 350;

/** @type {(channel: number, choice: import("./state.js").PartChoice, gesture?: import("./state.js").Gesture) => void} */
function changePart(channel, choice, gesture) {
  const parts = { ...work().parts, [channel]: { ...work().parts[channel], ...choice } };
  change(withWork("gain" in choice || "hasEcho" in choice ? { parts } : { parts, fields: withPartPinned() }), gesture);
}

/**
 * A SoundFont's presets, or the drums that a recording can stand for. Each value is a change to the sample.
 * @type {(sample: import("./state.js").Sample, drums: [number, string][]) => HTMLOptionElement[]}
 */
function sampleOptions({ file, presets, key }, drums) {
  if (key !== undefined) return drums.map(([each, name]) => new Option(`${file.name} as ${name}`, JSON.stringify({ key: each })));
  if (!presets.length) return [new Option(file.name, "{}")];
  return presets.map(([preset, name]) => new Option(`${name} (${file.name})`, JSON.stringify({ preset })));
}

/** @param {import("./known.js").Part} part */
function partRow({ channel, name, is_drums, drums }) {
  const label = `part ${channel}, ${name}`, choice = () => work().parts[channel] ?? {};
  /** @param {File} dropped */
  const takeFile = (dropped) =>
    loadSample(dropped, (file, presets) => {
      const preset = (presets.find(([number]) => is_drums === number.startsWith("128/")) ?? presets[0])?.[0];
      const isOneDrum = is_drums && !preset?.startsWith("128/");
      changePart(channel, { program: "", sample: { file, presets, preset, key: isOneDrum ? drums[0][0] : undefined } });
    });
  const own = element("optgroup", { label: "Your own" }), first = new Option(name, "");
  const programs = element("optgroup", { label: "General MIDI" }, ...known.lists.programs.map((each, number) => new Option(each, String(number))));
  const instrument = element("select", { ariaLabel: `Instrument of ${label}` }, first, own, programs);
  instrument.onchange = () => {
    const { value } = instrument;
    if (value.startsWith("{")) return changePart(channel, { sample: { ...choice().sample, ...JSON.parse(value) } });
    if (value !== "file") return changePart(channel, { program: value, sample: undefined });
    draw();
    chooseFile(takeFile);
  };
  const level = element("input", { type: "range", min: SOFTEST_PART_DB, max: LOUDEST_PART_DB, ariaLabel: `Level of ${label}` });
  level.oninput = () => changePart(channel, { gain: Number(level.value) }, { by: level, pauseMs: SLIDING_PAUSE_MS });
  const decibels = element("output", { ariaLive: "off" });
  const mute = button("Mute", () => changePart(channel, { isMuted: !choice().isMuted }), { ariaLabel: `Mute ${label}` });
  const solo = button("Solo", () => changePart(channel, { isSolo: !choice().isSolo }), { ariaLabel: `Solo ${label}` });
  const echo = button("Echo", () => changePart(channel, { hasEcho: !choice().hasEcho }), { className: "echo", ariaLabel: `Echo of ${label}` });
  const edit = button("", () => openEditor(channel, edit), { className: "edit", ariaLabel: `Edit voice of ${label}` });
  const draw = () => {
    const { program = "", gain = 0, isMuted, isSolo, hasEcho, sample } = choice(), { plays = name, has_own_voice } = known.result?.parts[channel] ?? {};
    first.textContent = program || sample || plays === name ? name : `${plays}, for ${name}`;
    fill(own, [sample?.file], () => [...(sample ? sampleOptions(sample, drums) : []), new Option("A recording or SoundFont…", "file")]);
    instrument.value = sample ? JSON.stringify(sample.key === undefined ? { preset: sample.preset } : { key: sample.key }) : program;
    edit.disabled = Boolean(sample) && !is_drums;
    echo.ariaPressed = String(Boolean(hasEcho));
    level.value = gain;
    decibels.textContent = `${gain > 0 ? "+" : ""}${gain} dB`;
    mute.ariaPressed = String(Boolean(isMuted));
    solo.ariaPressed = String(Boolean(isSolo));
    edit.textContent = has_own_voice ? "Your voice" : "Edit voice";
    edit.classList.toggle("own", Boolean(has_own_voice));
  };
  return element("div", { className: "part takes-file", draw, takeFile }, element("b", {}, String(channel)), instrument, level, decibels, mute, solo, echo, edit);
}

views.push(() => {
  if (!known.source) return;
  fill($("parts"), [known.source], () => known.source.parts.map(partRow));
  for (const row of $("parts").children) row.draw();
});
