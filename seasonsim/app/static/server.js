// Calls to the server. They go one at a time, so that they arrive in the order they were made.

const headers = { "X-Tab": crypto.randomUUID(), "X-Revision": document.body.dataset.revision };
let last = Promise.resolve(), isLeaving = false;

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
    throw new Error("The app has stopped, so nothing more is kept or worked out.");
  }
  if (!reply.ok) throw new Error(await reply.text());
  return reply.json();
}

export function inTurn(work) {
  const turn = last.then(() => isLeaving || work());
  last = turn.catch((error) => say(error.message));
  return last;
}

// An empty address is this page again.
export function go(address) {
  // A second click on this page would act on rows that have already moved.
  isLeaving = true;
  if (address) location.assign(address);
  else location.reload();
}

export function formOf(values) {
  const form = new FormData();
  for (const [name, value] of values) form.append(name, value);
  return form;
}
