// Keeps a page's results, and their progress, as the server has them.

import { patch } from "./patching.js";
import { go, isLeaving, request, say } from "./server.js";

const live = document.getElementById("live");
const QUICK = 50, SLOW = 1000;
let seen = "", timer, round = 0, isLost = false;

// Results are hidden from the first keystroke, and any reply that is on its way is dropped.
export function hold(part = "live") {
  clearTimeout(timer);
  round++;
  seen = "";
  document.getElementById(part)?.setAttribute("aria-busy", "true");
}

export function refresh(delay = 0) {
  clearTimeout(timer);
  timer = setTimeout(poll, delay, ++round);
}

async function poll(own) {
  let state = {};
  try {
    state = await request(`/live/${document.body.dataset.page}?seen=${seen}`);
    if (isLost) say("");
    isLost = false;
  } catch (error) {
    isLost = true;
    say(error.message);
  }
  document.body.classList.toggle("lost", isLost);
  if (own !== round || isLeaving) return;
  if ("go" in state) return go(state.go);
  if ("html" in state) draw(state.html);
  seen = state.version ?? seen;
  const going = Object.entries(state.progress ?? {});
  for (const [key, [stage, done, total]] of going) {
    for (const form of document.querySelectorAll(`[data-run="${key}"]`)) {
      form.querySelector("span").textContent = stage;
      const bar = form.querySelector("progress");
      if (done < total) bar.value = done / total;
      else bar.removeAttribute("value");
    }
  }
  refresh(going.length ? QUICK : SLOW);
}

function draw(html) {
  const focused = live.contains(document.activeElement) && document.activeElement;
  patch(live, html);
  live.removeAttribute("aria-busy");
  if (focused && !focused.isConnected) (document.getElementById(focused.id) ?? live).focus({ preventScroll: true });
  const news = [...live.querySelectorAll("[data-spoken], .stopped p")].at(-1);
  document.getElementById("spoken").textContent = news?.dataset.spoken || news?.textContent || "";
}
