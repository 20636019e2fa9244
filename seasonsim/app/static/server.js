// Calls to the server. They go one at a time, so that they arrive in the order they were made.

const headers = { "X-Tab": crypto.randomUUID(), "X-Revision": document.body.dataset.revision };
let last = Promise.resolve();
export let isLeaving = false;

export function say(text, isBusy = false) {
  const message = document.getElementById("message");
  message.textContent = text;
  message.className = isBusy ? "busy" : "";
}

export async function request(path, body, keepalive = false) {
  let reply;
  try {
    reply = await fetch(path, { method: "POST", headers, body, keepalive });
  } catch {
    throw new Error("The app has stopped. Your work until then is kept; start it again to go on.");
  }
  if (!reply.ok) throw new Error(await reply.text());
  const state = await reply.json();
  if ("unsaved" in state) document.getElementById("unsaved").textContent = state.unsaved;
  return state;
}

export function inTurn(work) {
  const turn = last.then(() => isLeaving || work());
  last = turn.catch((error) => say(error.message));
  return last;
}

// An empty address is this page again.
export function go(address, isLink = false) {
  // A second click on this page would act on rows that have already moved.
  isLeaving = true;
  if (address) location.assign(isLink ? address : inPlace(new URL(address, location)));
  else location.reload();
}

// The server names a field that has changed, and the page that showed it stays as it was.
function inPlace(address) {
  const wanted = address.searchParams, now = new URLSearchParams(location.search);
  const table = wanted.get("at")?.split(".")[0];
  if (table && !wanted.has("step") && document.querySelector(`#fields #${CSS.escape(table)}, #fields [name^="${CSS.escape(table)}."]`)) {
    address.pathname = location.pathname;
    for (const key of ["step", "wide"]) if (now.has(key)) wanted.set(key, now.get(key));
  }
  return address;
}

export function formOf(values) {
  const form = new FormData();
  for (const [name, value] of values) form.append(name, value);
  return form;
}
