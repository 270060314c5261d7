// Draws the charts and works the controls. Every figure arrives ready to read, from Python.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);
// The width of A4 inside the margins, and the height that the print style gives a chart.
const PRINT = { width: 670, height: 225 };
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const isShown = (element) => !element.closest("[hidden]");
let printing = false;

// plotly.js takes a second to start, so it waits until the opening screen is up.
function startPlotly() {
  const script = document.createElement("script");
  script.textContent = document.getElementById("plotly").textContent;
  document.head.append(script);
}

function size(plot, layout) {
  if (!printing) return { width: plot.clientWidth, height: plot.clientHeight };
  return plot.matches(".rows, .explorer .plot") ? { ...PRINT, height: layout.height } : PRINT;
}

function draw(plot) {
  if (!isShown(plot)) return;
  if (!window.Plotly) startPlotly();
  const { data, layout } = structuredClone(DATA.figures[plot.dataset.figure]);
  const explorer = plot.closest(".explorer");
  const isNew = !plot.data;
  if (explorer) data.push(ring(explorer, data));
  Object.assign(layout, size(plot, layout), { showlegend: false });
  Plotly.react(plot, data, layout, { displayModeBar: false });
  if (explorer && isNew) plot.on("plotly_click", ({ points }) => pick(explorer, points[0].customdata));
}

// The mark around the picked point of a frontier.
function ring(explorer, traces) {
  const place = Number(explorer.querySelector("input").value);
  const trace = traces.find((each) => each.customdata?.includes(place));
  const at = trace.customdata.indexOf(place);
  const marker = { symbol: "circle-open", size: 18, color: "#1c2733", line: { width: 2.5 } };
  return { x: [trace.x[at]], y: [trace.y[at]], mode: "markers", marker, hoverinfo: "skip" };
}

function pick(explorer, place) {
  if (place === undefined) return;
  const slider = explorer.querySelector("input");
  const cells = DATA.portfolios[explorer.dataset.portfolios][place];
  slider.value = place;
  slider.setAttribute("aria-valuetext", cells.slice(0, 3).join(", "));
  all("[data-picked]", explorer).forEach((cell, row) => (cell.textContent = cells[row]));
  draw(explorer.querySelector(".plot"));
  const linked = explorer.nextElementSibling;
  if (!linked?.dataset.linked) return;
  const { finding, x } = DATA.linked[linked.dataset.linked][place];
  const plot = linked.querySelector(".plot");
  DATA.figures[plot.dataset.figure].data.forEach((trace, at) => (trace.x = x[at]));
  linked.querySelector("h3").textContent = finding;
  draw(plot);
}

// Shows the view that matches the choices. If there is none, the last choice wins.
function choose(views, changed) {
  const groups = all(":scope > .choices fieldset", views);
  const chosen = groups.map((group) => group.querySelector(":checked").value);
  const panels = all(":scope > .view", views);
  const keyOf = (panel) => JSON.parse(panel.dataset.key);
  const place = groups.indexOf(changed.closest("fieldset"));
  const shown =
    panels.find((panel) => keyOf(panel).every((option, at) => option === chosen[at])) ??
    panels.find((panel) => keyOf(panel)[place] === changed.value);
  panels.forEach((panel) => (panel.hidden = panel !== shown));
  groups.forEach((group, at) => {
    all("input", group).find((input) => input.value === keyOf(shown)[at]).checked = true;
  });
}

async function download(name) {
  const packed = Uint8Array.from(atob(DATA.tables[name]), (letter) => letter.charCodeAt(0));
  const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const file = new Blob([await new Response(unpacked).arrayBuffer()], { type: "text/csv" });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(file);
  link.download = `${name}.csv`;
  link.click();
}

// A chart is drawn when it gets a size or a new one: the nearest first,
// and one at a time, so that the page still answers.
const waiting = new Set();
function drawNext() {
  const distance = (plot) => Math.abs(plot.getBoundingClientRect().top);
  const [plot] = [...waiting].sort((one, other) => distance(one) - distance(other));
  waiting.delete(plot);
  if (waiting.size) setTimeout(drawNext);
  draw(plot);
}
const sizes = new ResizeObserver((entries) => {
  if (!waiting.size) setTimeout(drawNext);
  entries.forEach(({ target }) => waiting.add(target));
});
addEventListener("load", () => all(".plot").forEach((plot) => sizes.observe(plot)));

for (const [event, state] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    printing = state;
    all(".plot").forEach(draw);
  });
}

document.addEventListener("input", ({ target }) => {
  if (target.type === "range") pick(target.closest(".explorer"), Number(target.value));
  if (target.type === "radio") choose(target.closest(".views"), target);
});
document.addEventListener("click", ({ target }) => {
  if (target.dataset.table) download(target.dataset.table);
  if (target.id === "print") print();
});

const reading = new IntersectionObserver(
  (entries) => {
    const section = entries.find((entry) => entry.isIntersecting)?.target;
    if (!section) return;
    all("nav a").forEach((link) => (link.ariaCurrent = link.hash === `#${section.id}` ? "true" : null));
  },
  { rootMargin: "-20% 0px -79% 0px" },
);
all("section").forEach((section) => reading.observe(section));
