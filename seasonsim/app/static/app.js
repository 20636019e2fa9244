// Buttons, links and dropped files.

import { watchCharts } from "./charts.js";
import { reveal, watchFields } from "./fields.js";
import { hold, refresh } from "./live.js";
import { formOf, go, inTurn, request, say } from "./server.js";

function act(path, body, busy) {
  say(busy ? `${busy}…` : "", true);
  inTurn(async () => {
    const reply = await request(path, body).finally(refresh);
    if ("go" in reply) go(reply.go);
  });
}

// Sends files with the other fields of their form, which say what they are for.
function upload(files, form) {
  const { mostBytes, mostFiles, tooLarge } = document.body.dataset;
  const bytes = files.reduce((sum, file) => sum + file.size, 0), body = new FormData(form ?? undefined);
  if (bytes > Number(mostBytes) || files.length > Number(mostFiles)) return say(tooLarge);
  body.delete("files");
  for (const file of files) body.append("files", file);
  if (files.length) act(form?.getAttribute("action") ?? "/open", body, "Reading");
}

async function download(link) {
  say("Preparing the file…", true);
  const reply = await fetch(link.href);
  if (!reply.ok) throw new Error(await reply.text());
  const name = reply.headers.get("Content-Disposition").split('"')[1];
  const href = URL.createObjectURL(await reply.blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  say("");
}

document.addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  const path = submitter?.getAttribute("formaction") ?? form.getAttribute("action");
  event.preventDefault();
  if (path) act(path, new FormData(form, submitter), form.dataset.busy);
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-post]"), link = event.target.closest("a[href^='/']");
  if (button && event.detail < 2) act(button.dataset.post, formOf([[button.name, button.value]]));
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  if (link.hasAttribute("download")) inTurn(() => download(link));
  // Waiting its turn lets the last keystroke be saved before the next page is drawn.
  else if (!link.dataset.place || !reveal(link.dataset.place)) inTurn(() => go(link.href, true));
});

document.addEventListener("change", ({ target }) => {
  if (target.type !== "file") return;
  upload([...target.files], target.form);
  target.value = "";
});
// A file that is dropped anywhere else would replace the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    const form = event.target.closest?.(".part")?.querySelector(".load") ?? document.querySelector(".drop");
    if (type === "drop") upload([...event.dataTransfer.files], form);
  });
}

document.getElementById("reading")?.addEventListener("input", () => {
  document.getElementById("account")?.classList.add("changed");
});

// A test's result shows only while the form says what was run.
const asking = document.getElementById("asking");
const choices = () => String(new URLSearchParams(new FormData(asking)));
let asked = asking && choices();
for (const type of ["input", "submit"]) {
  asking?.addEventListener(type, () => {
    if (type === "submit") {
      asked = choices();
      hold();
    }
    document.body.classList.toggle("changed", asked !== choices());
  });
}

// The cookie has the token now, so it need not stay in the address or the browser's history.
if (new URLSearchParams(location.search).has("token")) history.replaceState(null, "", location.pathname);
// A page that the back button brings up may hold an answer to older inputs.
addEventListener("pagehide", () => hold());
addEventListener("pageshow", (event) => event.persisted && go(""));

refresh();
watchFields();
watchCharts();
