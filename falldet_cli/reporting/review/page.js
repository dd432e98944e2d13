// The review itself. `rows` is verdicts.csv as falldet last wrote it, and `edits` is what has changed since.
const byId = (id) => document.getElementById(id);
const study = JSON.parse(byId("study").textContent);
const keyOf = (row) => `${row.participant} ${row.id || row.file + row.time_s}`;
const rows = new Map(study.rows.map((row) => [keyOf(row), row]));
const STORE = `falldet ${study.id} `; // each edit has a key of its own, so two tabs do not undo each other
const KEYS = { f: "fall", n: "not a fall", u: "unsure", x: "none" };
const NEIGHBOURS = 4;
const edits = new Map();
let visible = [], position = 0, isKept = true, isSaved = false;

function keep(id, edit) {
  if (edit) edits.set(id, edit);
  else edits.delete(id);
  try {
    if (edit) localStorage.setItem(STORE + id, JSON.stringify(edit));
    else localStorage.removeItem(STORE + id);
  } catch {
    isKept = false;
  }
}

// Another model raises its alarm for the same event a moment earlier or later, and so under another id.
function currentId(row) {
  const [mark, ms] = row.id.split("-");
  const isSameEvent = (other) =>
    other.participant === row.participant && other.id.startsWith(`${mark}-`) &&
    Math.abs(other.id.split("-")[1] - ms) <= 1000 * study.sameEventS;
  return rows.has(keyOf(row)) ? keyOf(row) : keyOf(study.rows.find(isSameEvent) || row);
}

function restoreEdits() {
  let stored = [];
  try {
    stored = Object.entries(localStorage).filter(([key]) => key.startsWith(STORE));
  } catch {
    isKept = false;
  }
  edits.clear();
  for (const [key, text] of stored) {
    const edit = JSON.parse(text), oldId = key.slice(STORE.length), id = currentId(edit.row), now = rows.get(id);
    // What the file has changed since the edit began is newer, unless it is an earlier save of this edit.
    for (const column of ["verdict", "note"]) {
      if (now && !edit.seen[column].includes(now[column] || "")) edit.row[column] = now[column] || "";
    }
    const isInFile = now && ["verdict", "note"].every((column) => (now[column] || "") === edit.row[column].trim());
    if (isInFile || id !== oldId) keep(oldId, null);
    if (!isInFile) keep(id, { ...edit, row: { ...edit.row, ...now, verdict: edit.row.verdict, note: edit.row.note } });
  }
}

const rowOf = (item) => edits.get(keyOf(item))?.row || rows.get(keyOf(item));
const verdictOf = (item) => (rowOf(item).verdict || "").replace("none", "");

function change(cells) {
  const item = visible[position], row = { verdict: "", note: "", ...rowOf(item) };
  const seen = edits.get(keyOf(item))?.seen || { verdict: [row.verdict], note: [row.note] };
  keep(keyOf(item), { row: { ...row, ...cells }, seen });
  isSaved = false;
}

function judge(verdict) {
  if (!visible.length) return;
  change({ verdict });
  go(position + (verdict === "none" ? 0 : 1));
}

function filter() {
  const participant = byId("participant").value;
  const wanted = {
    "": () => true,
    open: (item) => !verdictOf(item),
    diary: (item) => item.diary,
    unsure: (item) => verdictOf(item) === "unsure",
  }[byId("show").value];
  visible = study.items.filter((item) => (!participant || item.participant === participant) && wanted(item));
  go(visible.findIndex((item) => !verdictOf(item)));
}

function when(item) {
  return item.clock?.slice(0, 19) || item.diary?.time || `${item.time_s} s from the start`;
}

function kind(item) {
  if (item.alarm) return item.diary ? "alarm, in the diary" : "alarm";
  return `diary: ${item.diary.outcome}`;
}

function facts(item) {
  if (item.score === null) return item.context ? "There is no candidate in its window." : "There is no signal to show.";
  const parts = [`${item.alarm ? "The alarm" : "No alarm stands for it. The best candidate left"} has the score ${item.score.toFixed(3)}`];
  if (item.impact_g !== null) parts.push(`impact ${item.impact_g.toFixed(1)} g`);
  if (item.still_s !== null) parts.push(item.still_s ? `then still for ${item.still_s} s` : "then the wrist moved");
  return `${parts.join(", ")}.`;
}

function diaryText({ time, outcome, offset_min: offset, says }) {
  const apart = offset ? ` This moment is ${Math.abs(offset)} min ${offset > 0 ? "later" : "earlier"}.` : "";
  return [`The diary reports a fall at ${time}: ${outcome}.${apart}`, ...says.map((pair) => pair.join(": "))].join("\n");
}

function drawCharts() {
  const item = visible[position];
  for (const name of ["picture", "context"]) {
    byId(name).replaceChildren();
    byId(name).parentNode.hidden = !item?.[name];
  }
  if (item?.picture) drawPicture(byId("picture"), item.picture, study.picture);
  if (item?.context) drawContext(byId("context"), item.context, study.context);
}

function listEntry(index) {
  const item = visible[index], entry = document.createElement("li"), button = document.createElement("button");
  for (const text of [`${index + 1}. ${item.participant}`, when(item), kind(item), verdictOf(item) || "not reviewed"]) {
    button.appendChild(document.createElement("span")).textContent = text;
  }
  button.setAttribute("aria-current", index === position);
  button.onclick = () => go(index);
  entry.append(button);
  return entry;
}

function showProgress() {
  byId("progress").textContent = `${study.items.filter(verdictOf).length} of ${study.items.length} reviewed`;
  const count = `${edits.size} change${edits.size === 1 ? " is" : "s are"}`;
  const step = isSaved
    ? "Put the saved verdicts.csv beside this page, and run falldet study again."
    : `Save verdicts.csv ${isKept ? "when you are done" : "before you close this page: this browser does not keep them"}.`;
  byId("pending").textContent = `${count} not in the tables yet. ${step}`;
  byId("pending").hidden = !edits.size;
}

function go(index) {
  position = Math.max(0, Math.min(index, visible.length - 1));
  const item = visible[position];
  byId("empty").hidden = Boolean(item);
  byId("item").hidden = byId("list").hidden = !item;
  showProgress();
  if (!item) return;
  byId("title").textContent = `${item.participant}, ${when(item)}`;
  byId("facts").textContent = facts(item);
  byId("diary").textContent = item.diary ? diaryText(item.diary) : "";
  byId("diary").hidden = !item.diary;
  byId("source").textContent = item.file ? `At ${item.time_s} s of ${item.file}` : "";
  byId("position").textContent = `${position + 1} of ${visible.length}`;
  byId("note").value = rowOf(item).note || "";
  for (const button of document.querySelectorAll("[data-verdict]")) {
    button.setAttribute("aria-pressed", button.dataset.verdict === verdictOf(item));
  }
  const near = steps(Math.max(0, position - NEIGHBOURS), Math.min(visible.length - 1, position + NEIGHBOURS), 1);
  byId("list").replaceChildren(...near.map(listEntry));
  drawCharts();
}

function csvCell(text = "") {
  const inert = /^'*\s*[=+\-@]/.test(text) ? `'${text}` : text; // a spreadsheet would run it
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

function save() {
  const all = new Map(rows);
  for (const [id, edit] of edits) {
    all.set(id, edit.row);
    for (const column of ["verdict", "note"]) edit.seen[column].push(edit.row[column].trim());
    keep(id, edit);
  }
  const lines = [study.columns, ...[...all.values()].map((row) => study.columns.map((column) => row[column]))];
  const text = `\ufeff${lines.map((cells) => cells.map(csvCell).join(",")).join("\r\n")}\r\n`;
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  link.download = "verdicts.csv";
  link.click();
  isSaved = true;
  showProgress();
}

document.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  if (event.target === byId("note")) {
    if (event.key === "Enter" || event.key === "Escape") event.target.blur();
    return;
  }
  const key = event.key.toLowerCase();
  const act = {
    arrowright: () => go(position + 1),
    arrowleft: () => go(position - 1),
    j: () => go(position + 1),
    k: () => go(position - 1),
    t: () => byId("note").focus(),
    s: save,
  }[key] || (key in KEYS && (() => event.repeat || judge(KEYS[key])));
  if (act) {
    event.preventDefault();
    act();
  }
};
for (const button of document.querySelectorAll("[data-verdict]")) button.onclick = () => judge(button.dataset.verdict);
for (const name of new Set(study.rows.map((row) => row.participant))) byId("participant").add(new Option(name, name));
byId("participant").onchange = byId("show").onchange = filter;
byId("note").oninput = (event) => {
  change({ note: event.target.value });
  showProgress();
};
byId("previous").onclick = () => go(position - 1);
byId("next").onclick = () => go(position + 1);
byId("save").onclick = save;
window.onresize = drawCharts;
window.onstorage = () => {
  restoreEdits();
  go(position);
};
window.onbeforeunload = (event) => {
  if (edits.size && !isKept && !isSaved) event.preventDefault();
};
restoreEdits();
filter();
