"use strict";

// A row for each part of the song.

const LOUDEST_PART_DB = 12, SOFTEST_PART_DB = -24;

function partRow(part) {
  const name = `part ${part.channel}, ${part.name}`;
  const instrument = element("select", { ariaLabel: `Instrument of ${name}`, disabled: part.is_drums }, new Option(part.name, ""));
  if (!part.is_drums) instrument.append(...lists.programs.map((program, number) => new Option(program, number)));
  instrument.addEventListener("change", () => {
    part.program = instrument.value;
    if (editing?.part === part) openEditor(part, editing.opener, true);
    convert();
  });
  const level = element("input", { type: "range", min: SOFTEST_PART_DB, max: LOUDEST_PART_DB, value: 0, ariaLabel: `Level of ${name}` });
  const decibels = element("output", { ariaLive: "off" }, "0 dB");
  level.addEventListener("input", () => {
    part.gain = Number(level.value);
    decibels.textContent = `${part.gain > 0 ? "+" : ""}${part.gain} dB`;
    convertSoon();
  });
  const switches = [["Mute", "isMuted"], ["Solo", "isSolo"]].map(([label, key]) => {
    const button = element("button", { type: "button", ariaLabel: `${label} ${name}`, ariaPressed: "false" }, label);
    button.addEventListener("click", () => {
      part[key] = !part[key];
      button.ariaPressed = String(part[key]);
      convert();
    });
    return button;
  });
  const edit = element("button", { type: "button", className: "edit", ariaLabel: `Edit voice of ${name}` }, "Edit voice");
  edit.addEventListener("click", () => openEditor(part, edit));
  return element("div", { className: "part" }, element("b", {}, String(part.channel)), instrument, level, decibels, ...switches, edit);
}

function heardParts() {
  const hasSolo = parts.some((part) => part.isSolo);
  return parts.filter((part) => (hasSolo ? part.isSolo : !part.isMuted));
}

function programsOf(some) {
  return Object.fromEntries(some.filter((part) => part.program).map((part) => [part.channel, Number(part.program)]));
}
