"use strict";

// The voice editor, and the user's own voices: a bank that was loaded, and edited voices as that format's tables.

const EDITING_PAUSE_MS = 600, GESTURE_MS = 1000;
let ownVoices = { loaded: null, edits: [] }, earlierVoices = [], gesture = null;
let editing = null, voiceFates = [], bankName = "voices.toml";

const addressOf = (voice) => JSON.stringify([voice.program, voice.bank, voice.key, voice.kit]);
const hasOwnVoices = () => Boolean(ownVoices.loaded || ownVoices.edits.length);
const voicesChoice = () => ({ loaded: ownVoices.loaded?.number ?? 0, edits: ownVoices.edits });

function editIndex() {
  const opened = editing?.voices[$("which-voice").value].voice;
  return opened ? ownVoices.edits.findIndex((voice) => addressOf(voice) === addressOf(opened)) : -1;
}

function editedVoice() {
  const voice = ownVoices.edits[editIndex()] ?? editing?.voices[$("which-voice").value].voice;
  return voice && { ...lists.chip.voice, ...voice, operators: voice.operators.map((operator) => ({ ...lists.chip.operator, ...operator })) };
}

// The voices are fetched as they are without the edits, so that an edit can be taken back.
async function openEditor(part, opener, isAgain = false) {
  const { number } = source, chosen = isAgain ? $("which-voice").value : null;
  try {
    const asked = { ...choices(), programs: programsOf([part]), voices: { ...voicesChoice(), edits: [] } };
    const voices = await ask(`source/${number}/voices/${part.channel}`, JSON.stringify(asked));
    if (number !== source.number) return;
    if (!voices.length) throw new Error(`part ${part.channel} plays only recorded sound, so it has no voice to edit`);
    editing = { part, opener, voices };
    $("which-voice").replaceChildren(...voices.map(({ label, voice }, index) => new Option(`${label}${voice ? "" : " (a sample)"}`, index)));
    $("which-voice").value = voices[chosen] ? chosen : Math.max(0, voices.findIndex(({ voice }) => voice));
    $("which-voice").hidden = voices.length < 2;
    $("editor").hidden = false;
    showChosenVoice();
    if (isAgain) return;
    $("editor-title").focus();
    $("editor").scrollIntoView({ block: "start" });
    audioContext ??= new AudioContext({ sampleRate: 48000 });
  } catch (error) {
    complain(error.message);
  }
}

function closeEditor() {
  $("editor").hidden = true;
  editing = null;
}

function showChosenVoice() {
  const { label, key } = editing.voices[$("which-voice").value];
  $("editor-title").textContent = `Voice of part ${editing.part.channel}${editing.voices.length < 2 ? `: ${label}` : ""}`;
  $("operators").dataset.algorithm = "";
  showKeys(key);
  showVoice();
}

function showVoice() {
  showOwnVoices();
  const voice = editedVoice();
  $("fm").hidden = !voice;
  if (!voice) return;
  if ($("operators").dataset.algorithm !== String(voice.alg)) {
    $("operators").dataset.algorithm = $("algorithm").value = voice.alg;
    $("operators").replaceChildren(...PLACES[voice.alg].map((_, index) => operatorCard(voice.alg, index)));
    $("voice-sliders").replaceChildren(...[...VOICE_SLIDERS, ...("key" in voice ? [PITCH_SLIDER] : [])].map((slider) => sliderRow(slider, "", (each) => each)));
  }
  $("algorithm-drawing").replaceChildren(algorithmDrawing(voice));
  for (const row of $("fm").querySelectorAll(".slider, .pictures")) row.show(voice);
}

function fateOfVoice() {
  const { voice, has_filter } = editing.voices[$("which-voice").value];
  if (!voice) return ["note", "This is a recorded sample, not an FM voice, so there is nothing to edit."];
  if (editIndex() < 0) return ["note", `Move a slider to make this voice your own.${has_filter ? " It will lose its filter, which a bank cannot hold." : ""}`];
  return voiceFates[editIndex()] ?? ["note", $("work").ariaBusy === "true" ? "Working…" : "The song is not converted, so the voice is in no file yet."];
}

function showOwnVoices() {
  const { loaded, edits } = ownVoices, counted = (count) => `${count} voice${count === 1 ? "" : "s"}`;
  const held = [edits.length && `${counted(edits.length)} edited`, loaded && `${counted(loaded.count)} from ${loaded.name}`].filter(Boolean);
  $("bank-summary").textContent = `Voice bank${held.length ? `: ${held.join(", ")}` : ""}`;
  $("bank-note").hidden = !hasOwnVoices();
  $("bank-note").firstElementChild.textContent = `Save ${bankName}`;
  $("save-bank").ariaDisabled = $("clear-bank").ariaDisabled = String(!hasOwnVoices());
  for (const button of document.querySelectorAll(".undo")) button.ariaDisabled = String(!earlierVoices.length);
  $("original").ariaDisabled = String(editIndex() < 0);
  if (!editing) return;
  const [tone, words] = fateOfVoice();
  Object.assign($("voice-fate"), { className: `fate ${tone}`, textContent: words });
}

// The steps of one slider that follow each other closely are undone together.
function setOwnVoices(voices, control = null) {
  if (!control || control !== gesture?.control || performance.now() - gesture.ms > GESTURE_MS) earlierVoices.push(ownVoices);
  gesture = { control, ms: performance.now() };
  useVoices(voices);
}

function useVoices(voices) {
  const isOtherBank = voices.loaded !== ownVoices.loaded;
  ownVoices = voices;
  if (editing && !isOtherBank) playKey();
  if (editing && isOtherBank) openEditor(editing.part, editing.opener, true);
  convertSoon(EDITING_PAUSE_MS);
  showVoice();
  remember();
}

function changeVoice(change, control) {
  const voice = editedVoice(), index = editIndex();
  change(voice);
  setOwnVoices({ ...ownVoices, edits: index < 0 ? [...ownVoices.edits, voice] : ownVoices.edits.with(index, voice) }, control);
}

// New operators are copies of the two that there are.
function setAlgorithm(voice, algorithm) {
  const operators = PLACES[algorithm].map((_, index) => ({ ...(voice.operators[index] ?? voice.operators[index - 2]) }));
  operators.forEach((operator, index) => (operator.fb = hasFeedback(algorithm, index) ? operator.fb : 0));
  Object.assign(voice, { alg: algorithm, operators });
}

function undo() {
  gesture = null;
  if (earlierVoices.length) useVoices(earlierVoices.pop());
}

async function loadBank(file) {
  try {
    if (!source) throw new Error(`${file.name} is a voice bank; open a song first`);
    setOwnVoices({ loaded: await upload("bank", file), edits: [] });
    $("bank").open = true;
  } catch (error) {
    complain(error.message.replace(`${file.name}: ${file.name}`, file.name));
  }
}

async function saveBank() {
  try {
    const { number } = await ask(`source/${source.number}/bank`, JSON.stringify({ voices: voicesChoice() }));
    element("a", { href: `file/${number}`, download: bankName }).click();
  } catch (error) {
    complain(error.message);
  }
}

function listenToEditor() {
  const onClick = (selector, action) => {
    for (const button of document.querySelectorAll(selector)) button.addEventListener("click", () => button.ariaDisabled === "true" || action());
  };
  const done = () => {
    editing.opener.focus();
    closeEditor();
  };
  onClick("#done", done);
  onClick(".undo", undo);
  onClick("#original", () => setOwnVoices({ ...ownVoices, edits: ownVoices.edits.toSpliced(editIndex(), 1) }));
  onClick("#clear-bank", () => setOwnVoices({ loaded: null, edits: [] }));
  onClick("#save-bank, #bank-note button", saveBank);
  $("which-voice").addEventListener("change", showChosenVoice);
  $("algorithm").addEventListener("change", ({ target }) => changeVoice((voice) => setAlgorithm(voice, Number(target.value))));
  $("bank-file").addEventListener("change", ({ target }) => {
    if (target.files.length) loadBank(target.files[0]);
    target.value = "";
  });
  $("editor").addEventListener("keydown", (event) => {
    if (event.key === "Escape") done();
    if (event.key === "z" && (event.ctrlKey || event.metaKey)) undo();
  });
  listenToKeys();
}
