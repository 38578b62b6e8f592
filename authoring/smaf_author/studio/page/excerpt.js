"use strict";

// The excerpt and the loop, as typed in their fields and dragged on the roll.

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
  const nearest = (ms) => edges.reduce((best, edge, index) => (Math.abs(edge - ms) < Math.abs(edges[best] - ms) ? index : best), 0);
  const from = Math.min(nearest(first), edges.length - 2), to = Math.max(from + 1, nearest(last));
  return [`bar${from + 1}`, to < edges.length - 1 ? `bar${to + 1}` : ""];
}

function chooseTool(tool) {
  const [from, to] = (tool === "loop" ? ["loop_start", "loop_end"] : ["start", "end"]).map((name) => form.elements[name]);
  const select = (one, other, isDone) => {
    [from.value, to.value] = snapped(Math.min(one, other), Math.max(one, other));
    if (!isDone) return showChoices();
    if (!transport.isPlaying) transport.rewind();
    convert();
  };
  roll.onSelect = tool === "move" ? null : select;
}
