// Buttons, links and dropped files.

import { watchCharts } from "./charts.js";
import { reveal, watchFields } from "./fields.js";
import { hold, refresh } from "./live.js";
import { formOf, go, inTurn, request, say } from "./server.js";

function act(path, body, busy) {
  say(busy ? `${busy}…` : "", true);
  inTurn(async () => {
    const reply = await request(path, body);
    if ("go" in reply) go(reply.go);
    else refresh();
  });
}

function upload(files) {
  const { mostBytes, tooLarge } = document.body.dataset;
  if (files.reduce((sum, file) => sum + file.size, 0) > Number(mostBytes)) say(tooLarge);
  else if (files.length) act("/open", formOf(files.map((file) => ["files", file])), "Reading");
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
  else if (!link.dataset.place || !reveal(link.dataset.place)) inTurn(() => go(link.href));
});

const files = document.getElementById("files");
files?.addEventListener("change", () => {
  upload([...files.files]);
  files.value = "";
});
// A file that is dropped anywhere else would replace the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop") upload([...event.dataTransfer.files]);
  });
}

document.getElementById("reading")?.addEventListener("input", () => {
  document.getElementById("account")?.classList.add("changed");
});

// The cookie has the token now, so it need not stay in the address or the browser's history.
if (new URLSearchParams(location.search).has("token")) history.replaceState(null, "", location.pathname);
// A page that the back button brings up may hold an answer to older inputs.
addEventListener("pagehide", hold);
addEventListener("pageshow", (event) => event.persisted && go(""));

const fields = document.getElementById("fields");
if (fields) watchFields(fields);
watchCharts();
refresh();
