// Shows a chart's values under the pointer, or where the arrow keys have got to.

const states = new WeakMap();

function stateOf(chart) {
  const text = chart.dataset.points;
  if (states.get(chart)?.text !== text) states.set(chart, { text, points: JSON.parse(text), at: 0 });
  return states.get(chart);
}

function show(chart, wanted) {
  const state = stateOf(chart), [line, tip] = chart.querySelectorAll("i, .tip");
  state.at = Math.max(0, Math.min(wanted, state.points.length - 1));
  const [place, heading, values] = state.points[state.at];
  const element = (tag, text) => Object.assign(document.createElement(tag), { textContent: text });
  const pairs = values.flatMap(([label, value]) => [element("span", label), element("span", value)]);
  tip.replaceChildren(element("b", heading), ...pairs);
  tip.classList.toggle("left", place > 0.55);
  line.style.left = `${100 * place}%`;
  line.hidden = tip.hidden = false;
}

function hide(chart) {
  for (const each of chart.querySelectorAll("i, .tip")) each.hidden = true;
}

function point(chart, event) {
  const box = chart.getBoundingClientRect(), place = (event.clientX - box.left) / box.width;
  const gaps = stateOf(chart).points.map(([each]) => Math.abs(each - place));
  show(chart, gaps.indexOf(Math.min(...gaps)));
}

function press(chart, event) {
  const { at, points } = stateOf(chart), page = Math.ceil(points.length / 10);
  const step = {
    ArrowLeft: -1, ArrowRight: 1, PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity,
  }[event.key];
  if (event.key === "Escape") hide(chart);
  if (!step) return;
  event.preventDefault();
  show(chart, at + step);
}

export function watchCharts() {
  const handlers = {
    pointermove: point,
    pointerdown: point,
    pointerout: (chart) => chart === document.activeElement || hide(chart),
    focusin: (chart) => show(chart, stateOf(chart).at),
    focusout: hide,
    keydown: press,
  };
  for (const [type, handle] of Object.entries(handlers)) {
    document.addEventListener(type, (event) => {
      const chart = event.target.closest?.(".readable");
      if (chart) handle(chart, event);
    });
  }
}
