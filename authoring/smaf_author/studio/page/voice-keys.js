"use strict";

// The small keyboard, which plays the voice that is being edited through the same synthesizer as the preview.

const KEY_NAMES = ["C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B"], KEY_LETTERS = "awsedftgyhujk";
const LOWEST_C = 12, HIGHEST_C = 96, NOTE_FADE_S = 0.01;
let lowestKey = 60, lastKey = 60, audioContext, sounding, isAsking = false, isWaiting = false;

function keyName(key) {
  return `${KEY_NAMES[key % 12]}${Math.floor(key / 12) - 1}`;
}

function showKeys(key) {
  lowestKey = Math.max(LOWEST_C, Math.min(HIGHEST_C, key - (key % 12)));
  lastKey = lowestKey + (key % 12);
  const keys = [...KEY_LETTERS].map((letter, step) => {
    const className = KEY_NAMES[step % 12].length > 1 ? "black" : "white";
    const properties = { type: "button", className, value: lowestKey + step, ariaLabel: keyName(lowestKey + step), ariaKeyShortcuts: letter };
    return element("button", { ...properties, tabIndex: lowestKey + step === lastKey ? 0 : -1 }, step % 12 ? "" : keyName(lowestKey + step));
  });
  $("keys").replaceChildren(...keys);
}

// One request at a time, and after it only the latest, so that a dragged slider is never heard late.
async function playKey(key = lastKey) {
  lastKey = key;
  for (const button of $("keys").children) button.classList.toggle("struck", Number(button.value) === key);
  isWaiting = isAsking;
  if (isAsking || !editedVoice()) return;
  isAsking = true;
  try {
    audioContext ??= new AudioContext({ sampleRate: 48000 });
    const voices = { loaded: ownVoices.loaded?.number ?? 0, edits: [editedVoice()] };
    const response = await answerTo(`source/${source.number}/note/${key}`, JSON.stringify({ voices }));
    startNote(await audioContext.decodeAudioData(await response.arrayBuffer()));
  } catch (error) {
    complain(error.message);
  }
  isAsking = false;
  if (isWaiting) playKey();
}

function startNote(buffer) {
  sounding?.gain.setTargetAtTime(0, audioContext.currentTime, NOTE_FADE_S);
  sounding = new GainNode(audioContext);
  sounding.gain.setTargetAtTime(0, audioContext.currentTime + buffer.duration - 10 * NOTE_FADE_S, 2 * NOTE_FADE_S);
  const note = new AudioBufferSourceNode(audioContext, { buffer });
  note.connect(sounding).connect(audioContext.destination);
  note.start();
}

function listenToKeys() {
  $("keys").addEventListener("pointerdown", ({ target }) => target.value && playKey(Number(target.value)));
  $("keys").addEventListener("click", ({ target, detail }) => detail || playKey(Number(target.value))); // By Enter or the space bar.
  $("keys").addEventListener("keydown", ({ key, target }) => {
    const next = { ArrowLeft: target.previousElementSibling, ArrowRight: target.nextElementSibling }[key];
    if (!next) return;
    [target.tabIndex, next.tabIndex] = [-1, 0];
    next.focus();
    playKey(Number(next.value));
  });
  for (const button of document.querySelectorAll("[data-octave]")) {
    button.addEventListener("click", () => {
      showKeys(lastKey + 12 * button.dataset.octave);
      playKey();
    });
  }
  $("editor").addEventListener("keydown", (event) => {
    const step = KEY_LETTERS.indexOf(event.key), isPlain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat);
    if (step >= 0 && isPlain && !event.target.matches("select")) playKey(lowestKey + step);
  });
}
