// Draws the charts and works the controls. Every figure arrives ready to read, from Python.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);
// The width of A4 inside the margins.
const PRINT_WIDTH = 670;
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const isShown = (element) => !element.closest("[hidden]") && element.clientWidth > 0;
let printing = false;

// plotly.js takes a second to start, so it waits until the opening screen is up.
function startPlotly() {
  const script = document.createElement("script");
  script.textContent = document.getElementById("plotly").textContent;
  document.head.append(script);
}

function draw(plot) {
  if (!isShown(plot)) return;
  if (!window.Plotly) startPlotly();
  const { data, layout } = structuredClone(DATA.figures[plot.dataset.figure]);
  const explorer = plot.closest(".explorer");
  const isNew = !plot.data;
  if (explorer) data.push(ring(explorer, data));
  const width = Math.min(plot.clientWidth, printing ? PRINT_WIDTH : Infinity);
  // With no drag mode, plotly leaves a swipe to the browser, which scrolls.
  Object.assign(layout, { width, height: plot.clientHeight, showlegend: false, dragmode: false });
  if (printing) layout.font.size = layout.xaxis.title.font.size = layout.yaxis.title.font.size = 11;
  layout.xaxis.nticks ??= Math.round(width / 55);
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
  if (!printing) draw(plot);
}
const sizes = new ResizeObserver((entries) => {
  if (!waiting.size) setTimeout(drawNext);
  entries.forEach(({ target }) => waiting.add(target));
});
addEventListener("load", () => all(".plot").forEach((plot) => sizes.observe(plot)));

// Browsers do not say which page a heading prints on. So the print style is laid out on screen for
// a moment, in columns of a page's size, where charts, tables and page numbers can be measured.
function preparePages() {
  const [root, style] = [document.documentElement, document.getElementById("print-style")];
  const [main, screen] = [document.querySelector("main"), document.getElementById("screen-style")];
  const place = scrollY;
  printing = true;
  [style.media, screen.media] = ["all", "not all"];
  root.classList.add("paginating");
  all(".plot").forEach(draw);
  // A table wider than the page would make the browser shrink every page.
  for (const table of all("table").filter(isShown)) {
    const fit = table.parentElement.clientWidth / table.scrollWidth;
    if (fit < 1) table.style.zoom = 0.98 * fit;
  }
  const { left, width } = main.getBoundingClientRect();
  for (const link of all("#cover a")) {
    const heading = document.querySelector(`${link.hash} > header`).getBoundingClientRect();
    link.nextElementSibling.textContent = 1 + Math.round((heading.left - left) / width);
  }
  root.classList.remove("paginating");
  [style.media, screen.media] = ["print", "screen"];
  scrollTo(0, place);
}
addEventListener("beforeprint", preparePages);
addEventListener("afterprint", () => {
  printing = false;
  document.documentElement.classList.remove("paper-only");
  all("table").forEach((table) => (table.style.zoom = ""));
  all(".plot").forEach(draw);
});

document.addEventListener("input", ({ target }) => {
  if (target.type === "range") pick(target.closest(".explorer"), Number(target.value));
  if (target.type === "radio") choose(target.closest(".views"), target);
});
document.addEventListener("click", ({ target }) => {
  if (target.dataset.table) download(target.dataset.table);
  if (target.dataset.print) {
    document.documentElement.classList.toggle("paper-only", target.dataset.print === "paper");
    print();
  }
});

const reading = new IntersectionObserver(
  (entries) => {
    const section = entries.find((entry) => entry.isIntersecting)?.target;
    if (!section) return;
    all("nav a").forEach((link) => (link.ariaCurrent = link.hash === `#${section.id}` ? "true" : null));
    // The menu scrolls by itself, along the top of a phone or down the side of a low window.
    const [menu, link] = [document.querySelector("nav"), document.querySelector("nav [aria-current]")];
    menu.firstElementChild.scrollLeft = link.offsetLeft - (menu.clientWidth - link.offsetWidth) / 2;
    menu.scrollTop = link.offsetTop - menu.clientHeight / 2;
  },
  { rootMargin: "-20% 0px -79% 0px" },
);
all("section").forEach((section) => reading.observe(section));
