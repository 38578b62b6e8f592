"use strict";

// Files on their way in: chosen, dropped or pasted.

const DESCRIPTOR = /\.ja[dm]$/i, BANK = /\.(toml|vm[35a])$/i, PASTED_NAME = "pasted.rtttl";
let opening = 0;

async function upload(address, file, query = "") {
  try {
    if (file.size > lists.max_upload_bytes) throw new Error(lists.too_large);
    return await ask(`${address}?name=${encodeURIComponent(file.name)}${query}`, file);
  } catch (error) {
    throw new Error(`${file.name}: ${error.message}`);
  }
}

// What cannot be read leaves the song before it open.
async function whileReading(name, read) {
  const turn = ++opening;
  $("reading").textContent = `Reading ${name}…`;
  try {
    await read(() => turn === opening);
  } catch (error) {
    complain(error.message);
  }
  if (turn === opening) $("reading").textContent = "";
}

function openFiles(chosen) {
  const [first] = chosen;
  if (!first) return;
  if (chosen.length === 1 && BANK.test(first.name)) return loadBank(first);
  whileReading(chosen.length > 1 ? `${chosen.length} files` : first.name, async (isLatest) => {
    if (chosen.length > 1 || DESCRIPTOR.test(first.name)) return openSeveral(chosen, isLatest);
    const opened = await upload("source", first, `&closing=${source?.number}`);
    if (!isLatest()) return;
    showList([opened.file]);
    showSource(opened);
  });
}

async function openSeveral(chosen, isLatest) {
  const added = [], problems = [];
  for (const file of chosen) {
    await upload("file", file).then((listing) => added.push(listing), (error) => problems.push(error.message));
    if (!isLatest()) return;
  }
  const first = added.find((file) => file.sounds.length);
  if (first) {
    showList(added, problems);
    return openSound(first);
  }
  if (problems.length) throw new Error(problems[0]);
  if (!files.some((file) => file.is_game)) throw new Error(`${chosen[0].name} only describes a game; drop it together with its .jar`);
  showList([...files, ...added]);
}

function openSound(file, index = Math.max(0, file.sounds.findIndex((sound) => sound.duration_ms))) {
  return whileReading(file.sounds[index].name, async (isLatest) => {
    const opened = await ask(`file/${file.number}/${index}/open?closing=${source?.number}`, "");
    if (isLatest()) showSource(opened);
  });
}

function openText(text) {
  if (text.trim()) openFiles([new File([text], PASTED_NAME)]);
}

// So that a tab comes back as it was, whatever other tabs have opened.
function remember() {
  try {
    sessionStorage.setItem(location.pathname, JSON.stringify({ files, ownVoices, number: source?.file.number, index: source?.index }));
  } catch {
    sessionStorage.removeItem(location.pathname); // The list is too long to keep.
  }
}

function remembered() {
  return JSON.parse(sessionStorage.getItem(location.pathname));
}

function listenToOpening() {
  $("file").addEventListener("change", ({ target }) => {
    openFiles([...target.files]);
    target.value = "";
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      event.preventDefault();
      const dropped = [...event.dataTransfer.files];
      const row = DESCRIPTOR.test(dropped[0]?.name) ? null : event.target.closest?.(".sound.replaceable");
      document.querySelector(".sound.aimed")?.classList.remove("aimed");
      document.body.classList.toggle("dragging", type === "dragover" && !row);
      if (type === "dragover") row?.classList.add("aimed");
      if (type !== "drop") return;
      if (!dropped.length) openText(event.dataTransfer.getData("text"));
      else if (!row) openFiles(dropped);
      else if (dropped.length > 1) complain("a sound is replaced by one song; drop one file on it");
      else replaceSound(row, dropped[0]);
    });
  }
  addEventListener("paste", ({ target, clipboardData }) => {
    if (target.matches("textarea, input:not([type=file], [type=range], [type=radio], [type=checkbox])")) return;
    if (clipboardData.files.length) openFiles([...clipboardData.files]);
    else if (/:.*:/s.test(clipboardData.getData("text"))) openText(clipboardData.getData("text"));
  });
  $("paste").addEventListener("click", () => $("pasting").showModal());
  $("pasting").addEventListener("click", ({ target }) => {
    if (target.id === "open-tune") openText($("tune").value);
    if (target.matches("button")) $("pasting").close();
  });
}
