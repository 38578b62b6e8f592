"use strict";

// The excerpt and the loop, as typed in their fields and dragged on the roll.

const EDGE_PIXELS = 8, MOVABLE_SHARE = 0.9;
let chosenPart = null; // What the last conversion took of the source.

function timeOf(text, otherwise) {
  const bar = /^bar ?(\d+)$/i.exec(text.trim());
  if (bar) return source.roll.bars[bar[1] - 1] ?? source.roll.length_ms;
  const ms = 1000 * text.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
  return text.trim() && Number.isFinite(ms) ? ms : otherwise;
}

function spanOf(from, to) {
  return from.value || to.value ? [timeOf(from.value, 0), timeOf(to.value, source.roll.length_ms)] : null;
}

// Both ends as the flags take them: on the nearest bar lines, where the song has bars.
function snapped(first, last) {
  const { bars, length_ms } = source.roll;
  if (bars.length < 2) return [first, Math.max(last, first + 100)].map((ms) => (ms < length_ms ? (ms / 1000).toFixed(2) : ""));
  const edges = [...bars.filter((ms) => ms < length_ms), length_ms];
  const from = Math.min(nearestOf(edges, first), edges.length - 2), to = Math.max(from + 1, nearestOf(edges, last));
  return [`bar${from + 1}`, to < edges.length - 1 ? `bar${to + 1}` : ""];
}

function showExcerpt() {
  const { start, end, loop_start, loop_end } = form.elements;
  roll.excerpt = isRingtone() && !end.value ? chosenPart : spanOf(start, end);
  roll.loop = spanOf(loop_start, loop_end);
  $("nudges").hidden = !roll.excerpt || roll.excerpt[1] - roll.excerpt[0] >= source.roll.length_ms;
  for (const button of $("good-parts").children) button.ariaPressed = String(button.value === start.value);
  roll.draw();
}

// A time as the flags take it.
function written(ms) {
  const bar = source.roll.bars.indexOf(Math.round(ms));
  return bar < 0 ? clock(ms, 3) : `bar${bar + 1}`;
}

// Without an end, a recording's ringtone gets its fade.
function setPart([first, last]) {
  const { start, end } = form.elements, isOpen = source.roll.waveform && isRingtone() && !end.value;
  start.value = written(first);
  end.value = isOpen ? "" : written(last);
  chosenPart = [first, last];
}

// Bar lines, or else seconds.
function steps() {
  const { bars, length_ms } = source.roll;
  return bars.length > 1 ? bars : Array.from({ length: length_ms / 1000 + 1 }, (_, second) => 1000 * second);
}

function nearestOf(edges, ms) {
  return edges.reduce((best, edge, index) => (Math.abs(edge - ms) < Math.abs(edges[best] - ms) ? index : best), 0);
}

// Each end keeps its place within its bar, so an upbeat stays one. The part stops at the song's ends.
function moved(part, count) {
  const edges = steps();
  for (; count; count -= Math.sign(count)) {
    const [first, last] = part.map((ms) => ms + edges[nearestOf(edges, ms) + count] - edges[nearestOf(edges, ms)]);
    if (first >= 0 && last <= source.roll.length_ms) return [first, last];
  }
  return part;
}

// A drag that begins on an edge of the excerpt moves that edge, and one inside it moves it all.
function dragExcerpt(from, to, part) {
  const { start, end } = form.elements, reachMs = (EDGE_PIXELS * roll.span) / roll.width;
  const edge = part ? part.findIndex((ms) => Math.abs(ms - from) < reachMs) : -1;
  if (edge >= 0) {
    const other = part[1 - edge], ends = snapped(Math.min(other, to), Math.max(other, to));
    ends[Number(other > to)] = written(other);
    [start.value, end.value] = [ends[0], ends[1] || written(source.roll.length_ms)];
  } else if (part && part[0] < from && from < part[1] && part[1] - part[0] < MOVABLE_SHARE * source.roll.length_ms) {
    setPart(moved(part, nearestOf(steps(), part[0] + to - from) - nearestOf(steps(), part[0])));
  } else {
    const ends = snapped(Math.min(from, to), Math.max(from, to));
    [start.value, end.value] = [ends[0], ends[1] || (isRingtone() ? written(source.roll.length_ms) : "")];
  }
}

function excerptChanged() {
  if (!transport.isPlaying) transport.rewind();
  convert();
}

function chooseTool(tool) {
  const { loop_start, loop_end } = form.elements;
  const select = (from, to, isDone, grip) => {
    if (tool === "loop") [loop_start.value, loop_end.value] = snapped(Math.min(from, to), Math.max(from, to));
    else dragExcerpt(from, to, grip.excerpt);
    if (isDone) excerptChanged();
    else showExcerpt();
  };
  roll.onSelect = tool === "move" ? null : select;
}

function isRingtone() {
  return $("make").ariaPressed === "true";
}

function forgetGoodParts() {
  chosenPart = null;
  $("good-parts").replaceChildren();
}

// The offer stays while the user tries it, or moves the part.
function showChosenPart({ excerpt_ms: best, other_parts_ms: others }) {
  const { start, end } = form.elements;
  chosenPart = best;
  if (isRingtone() && best && !start.value && !end.value) {
    const buttons = [best, ...others].map((part, index) => {
      const words = `${index ? "Or" : "Best:"} ${clock(part[0])}–${clock(part[1])}`;
      const button = element("button", { type: "button", value: index ? written(part[0]) : "" }, words);
      button.addEventListener("click", () => {
        start.value = end.value = "";
        chosenPart = part;
        if (index) setPart(part);
        transport.seek(null);
        convert();
      });
      return button;
    });
    const focused = [...$("good-parts").children].indexOf(document.activeElement);
    $("good-parts").replaceChildren(...buttons);
    buttons[focused]?.focus();
  }
  showExcerpt();
}

function listenToExcerpt() {
  $("make").addEventListener("click", () => {
    $("make").ariaPressed = String(!isRingtone());
    forgetGoodParts();
    excerptChanged();
  });
  $("whole").addEventListener("click", () => {
    for (const name of ["start", "end", "loop_start", "loop_end"]) form.elements[name].value = "";
    $("make").ariaPressed = "false";
    forgetGoodParts();
    convert();
  });
  for (const button of $("nudges").children) {
    button.addEventListener("click", () => {
      setPart(moved(roll.excerpt, Number(button.dataset.steps)));
      showExcerpt();
      if (!transport.isPlaying) transport.rewind();
      convertSoon();
    });
  }
}
