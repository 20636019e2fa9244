// Saves what is typed or pasted, and shows what the server makes of it.

import { hold, refresh } from "./live.js";
import { patch } from "./patching.js";
import { formOf, go, inTurn, request, say } from "./server.js";

// A run starts only once typing has paused for this many milliseconds.
const PAUSE = 150;
const CELL = ".sheet td > :is(input, select)";
const unsaved = new Map();
let holder;

async function save() {
  if (!unsaved.size) return;
  const sent = new Map(unsaved);
  const reply = await request(holder.dataset.save, formOf(sent));
  for (const [name, text] of sent) if (unsaved.get(name) === text) unsaved.delete(name);
  if ("go" in reply) return go(reply.go);
  say("");
  show(reply);
  if (!unsaved.size) refresh(PAUSE);
}

function typed({ target }) {
  if (target.selectedOptions?.[0]?.hasAttribute("data-other")) return asText(target).focus();
  const ticks = target.closest("[data-into]");
  if (ticks) {
    const names = [...ticks.querySelectorAll(":checked")].map((box) => box.value).join("; ");
    const field = document.getElementById(ticks.dataset.into);
    return enter(field, names || (field.type === "hidden" ? "[]" : ""));
  }
  const own = target.closest("form, [data-save]");
  if (!own?.dataset.save) return;
  holder = own;
  hold(holder.dataset.holds);
  unsaved.set(target.name, target.type === "checkbox" && !target.checked ? "" : target.value);
  const echo = document.querySelector(`output[for="${CSS.escape(target.id)}"]`);
  if (echo) echo.value = target.value;
  inTurn(save);
}

function enter(field, text) {
  field.value = text;
  field.dispatchEvent(new Event("input", { bubbles: true }));
}

// Turns a list or a date's picker into a line that takes any text.
function asText(field) {
  const line = document.createElement("input");
  for (const { name, value } of field.attributes) if (name !== "type") line.setAttribute(name, value);
  field.replaceWith(line);
  return line;
}

function show({ errors, blank, notes, problems, by_step: bySteps, undo, values = {}, products }) {
  // These may lie above the fields, which must not move under the user's hands as they change.
  const field = document.activeElement, before = field.getBoundingClientRect().top;
  patch(document.getElementById("undo"), undo);
  if (!errors) return;
  for (const remark of document.querySelectorAll("[data-remark]")) {
    const place = remark.dataset.remark, isWrong = place in errors;
    remark.textContent = errors[place] ?? notes[place] ?? "";
    remark.classList.toggle("wrong", isWrong);
    remark.classList.toggle("blank", blank.includes(place));
    const own = document.getElementById(place);
    own?.setAttribute("aria-invalid", isWrong);
    // A question that has no answer has no default either.
    if (blank.includes(place)) own?.removeAttribute("placeholder");
  }
  for (const list of products ? document.querySelectorAll("[data-products]") : []) {
    const chosen = values[list.id] ?? list.value, names = new Set([...products, chosen]);
    names.delete("");
    list.replaceChildren(list.options[0], ...[...names].map((name) => new Option(name, name)));
    list.value = chosen;
  }
  for (const [place, text] of Object.entries(values)) {
    const other = document.getElementById(place);
    if (other && !unsaved.has(place)) other.value = text;
  }
  const list = document.getElementById("problems");
  if (list) patch(list, bySteps[holder.dataset.step] ?? problems);
  scrollBy(0, field.getBoundingClientRect().top - before);
}

// Goes to a field, or to the first of a row or a group. Returns whether it is on this page.
export function reveal(place) {
  const field = document.getElementById(place)
    ?? document.querySelector(`:is(input, select)[name^="${CSS.escape(place)}."]`);
  field?.closest("details")?.setAttribute("open", "");
  (field?.querySelector(":scope > summary") ?? field)?.focus();
  field?.scrollIntoView({ block: field.name ? "center" : "start" });
  return Boolean(field);
}

function paste(event) {
  // A browser sends a paste into a list to the page, and not to the list.
  const cell = document.activeElement, text = event.clipboardData.getData("text/plain");
  if (!/[\t\n]/.test(text.trim())) {
    if (cell.type !== "date") return;
    event.preventDefault();
    const line = asText(cell);
    line.focus();
    return enter(line, text.trim());
  }
  if (!cell.matches(CELL)) return;
  event.preventDefault();
  if (cell.closest("#order")) {
    const all = [...cell.closest("table").querySelectorAll(CELL)], lines = text.trimEnd().split(/\r?\n/);
    const below = all.slice(all.indexOf(cell));
    if (text.includes("\t") || lines.length > below.length) say("Paste one column of units, in the order of these lines.");
    else lines.forEach((line, at) => enter(below[at], line));
    return;
  }
  const row = [...cell.closest("tr").querySelectorAll(CELL)];
  const columns = row.slice(row.indexOf(cell)).map((each) => each.name.split(".")[2]).join(" ");
  const body = formOf(Object.entries({ place: cell.name, columns, text, asks: 1 }));
  inTurn(async () => go((await request("/paste", body)).go));
}

// Enter and the arrows go up and down a column, as in a spreadsheet.
function move(event) {
  const cell = event.target;
  if (!cell.matches?.("input") || event.isComposing) return;
  if (event.key === "Enter" && cell.form?.id === "fields") event.preventDefault();
  const arrows = cell.type === "date" ? {} : { ArrowUp: -1, ArrowDown: 1 };
  const step = { Enter: event.shiftKey ? -1 : 1, ...arrows }[event.key];
  if (!step || !cell.matches(CELL)) return;
  const column = cell.parentElement.cellIndex;
  const all = [...cell.closest("table").querySelectorAll(CELL)].filter((each) => each.parentElement.cellIndex === column);
  const next = all[all.indexOf(cell) + step];
  // Enter in an order's last line checks it.
  if (next || event.key !== "Enter") event.preventDefault();
  next?.focus();
  next?.select?.();
}

export function watchFields() {
  document.addEventListener("input", typed);
  document.addEventListener("paste", paste);
  document.addEventListener("keydown", move);
  addEventListener("pagehide", () => {
    if (unsaved.size) request(holder.dataset.save, formOf(unsaved), true);
  });
  // Typing may have begun before this script had loaded.
  const first = document.activeElement;
  if (first.matches("input") && first.value !== first.defaultValue) typed({ target: first });
  const at = document.getElementById("fields")?.dataset.at;
  if (at) reveal(at);
}
