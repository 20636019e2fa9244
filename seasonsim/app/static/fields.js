// Saves what is typed or pasted, and shows what the server makes of it.

import { hold, refresh } from "./live.js";
import { formOf, go, inTurn, request, say } from "./server.js";

// A run starts only once typing has paused for this many milliseconds.
const PAUSE = 300;

export function watchFields(form) {
  const unsaved = new Map();

  async function save() {
    if (!unsaved.size) return;
    const sent = new Map(unsaved);
    const remarks = await request(form.dataset.save, formOf(sent));
    for (const [name, text] of sent) if (unsaved.get(name) === text) unsaved.delete(name);
    say("");
    show(remarks);
    if (!unsaved.size) refresh(PAUSE);
  }

  form.addEventListener("input", ({ target }) => {
    hold();
    unsaved.set(target.name, target.value);
    const echo = document.querySelector(`output[for="${target.id}"]`);
    if (echo) echo.value = target.value || target.placeholder;
    inTurn(save);
  });
  addEventListener("pagehide", () => {
    if (unsaved.size) request(form.dataset.save, formOf(unsaved), true);
  });
  form.addEventListener("paste", paste);
  form.addEventListener("keydown", move);
  if (form.dataset.at) reveal(form.dataset.at);
}

function show({ errors, notes, problems, undo }) {
  for (const remark of document.querySelectorAll("[data-remark]")) {
    const place = remark.dataset.remark, isWrong = place in errors;
    remark.textContent = errors[place] ?? notes[place] ?? "";
    remark.classList.toggle("wrong", isWrong);
    document.getElementById(place)?.setAttribute("aria-invalid", isWrong);
  }
  // These lie above the fields, which must not move under the user's hands as they change.
  const field = document.activeElement, before = field.getBoundingClientRect().top;
  document.getElementById("problems").innerHTML = problems;
  document.getElementById("undo").innerHTML = undo;
  scrollBy(0, field.getBoundingClientRect().top - before);
}

// Goes to a field, or to the first of a row or a group. Returns whether it is on this page.
export function reveal(place) {
  const field = document.getElementById(place)
    ?? document.querySelector(`input[name^="${CSS.escape(place)}."]`);
  field?.closest("details")?.setAttribute("open", "");
  field?.focus();
  field?.scrollIntoView({ block: "center" });
  return Boolean(field);
}

function paste(event) {
  const cell = event.target, text = event.clipboardData.getData("text/plain");
  if (!cell.matches(".sheet input") || !/[\t\n]/.test(text.trim())) return;
  event.preventDefault();
  const row = [...cell.closest("tr").querySelectorAll("input")];
  const columns = row.slice(row.indexOf(cell)).map((each) => each.name.split(".")[2]).join(" ");
  const body = formOf(Object.entries({ place: cell.name, columns, text }));
  inTurn(async () => go((await request("/paste", body)).go));
}

// Enter and the arrows go up and down a column, as in a spreadsheet.
function move(event) {
  const cell = event.target;
  if (!cell.matches("input") || event.isComposing) return;
  if (event.key === "Enter") event.preventDefault();
  const arrows = cell.list ? {} : { ArrowUp: -1, ArrowDown: 1 };
  const step = { Enter: event.shiftKey ? -1 : 1, ...arrows }[event.key];
  if (!step || !cell.closest(".sheet")) return;
  const [table, row, key] = cell.name.split(".");
  const next = document.getElementById(`${table}.${Number(row) + step}.${key}`);
  event.preventDefault();
  next?.focus();
  next?.select();
}
