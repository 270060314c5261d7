// Shows an answer. Every figure arrives ready to read, from Python, and text is only ever set as text.
import { all, element, one } from "./controls.js";

const paragraph = (className, textContent) => element("p", { className, textContent });

// Long words, as in "under 1%" and "2.5 points", are set smaller than the figure.
function gist(text) {
  const parts = text.split(/(under |over | points)/);
  return element("p", { className: "gist" }, ...parts.map((part, at) => (at % 2 ? element("small", {}, part) : part)));
}

export function showScores({ scores, today, holding, cautions }) {
  const cards = scores.map((score, at) => {
    const card = element(
      "article",
      { className: `score ${score.verdict}` },
      element("h3", { textContent: score.name }),
      gist(score.text),
      element("p", { className: "today" }, "Today's mix ", element("span", { className: "brief" }, today[at].text)),
      paragraph("remark", score.remark),
    );
    Object.assign(card.dataset, { measure: score.measure, value: score.value });
    return card;
  });
  one("#scores").replaceChildren(...cards);
  const below = element("a", { href: "#cautions" }, `${cautions.length} warning${cautions.length > 1 ? "s" : ""} below`);
  one("#holding").replaceChildren(`${holding} `, cautions.length ? below : "");
  one("#spoken").textContent = `${scores[0].name}: ${scores[0].text}`;
  one("#cautions ul").replaceChildren(...cautions.map((textContent) => element("li", { textContent })));
  one("#cautions").hidden = !cautions.length;
}

function legendEntry({ name, line, fillcolor, marker }) {
  const shape = line ? `line ${line.dash === "dot" ? "dotted" : ""}` : fillcolor ? "area" : marker.symbol;
  const mark = element("i", { className: shape });
  mark.style.color = line?.color ?? fillcolor ?? marker.color;
  return element("li", {}, mark, name);
}

const figures = new Map();

function draw(plot) {
  const { data, layout } = structuredClone(figures.get(plot));
  // With no drag mode, plotly leaves a swipe to the browser, which scrolls.
  Object.assign(layout, { width: plot.clientWidth, height: plot.clientHeight, showlegend: false, dragmode: false });
  // Fixed margins save plotly a second pass, and keep the frame still.
  const titled = (axis) => (axis.title.text ? 24 : 0);
  layout.margin = { l: 52 + titled(layout.yaxis), r: 18, t: 8, b: 26 + titled(layout.xaxis), pad: 4 };
  layout.xaxis.automargin = layout.yaxis.automargin = false;
  Plotly.react(plot, data, layout, { displayModeBar: false });
}

const sizes = new ResizeObserver((entries) => entries.forEach(({ target }) => figures.has(target) && draw(target)));
all(".plot").forEach((plot) => sizes.observe(plot));

export function showCharts(charts, onPoint) {
  for (const { name, finding, reading, figure } of charts) {
    const frame = one(`#chart-${name}`);
    const plot = one(".plot", frame);
    const drawn = figures.get(plot);
    if (JSON.stringify(drawn) === JSON.stringify(figure)) continue;
    one("h3", frame).textContent = finding;
    one("figcaption p", frame).textContent = reading;
    const listed = figure.data.filter((each) => each.showlegend !== false);
    listed.sort((first, second) => (first.legendrank ?? 9) - (second.legendrank ?? 9));
    one(".legend", frame).replaceChildren(...listed.map(legendEntry));
    plot.ariaLabel = `${finding}. ${reading}`;
    figures.set(plot, figure);
    draw(plot);
    if (!drawn) plot.on("plotly_click", ({ points }) => points[0].customdata >= 0 && onPoint(points[0].customdata));
  }
}

// `actions` gives the buttons of the pin at a place, counted from 0. The first row is today's mix.
export function showComparison(rows, actions) {
  const heading = (textContent, className = "") => element("th", { scope: "col", textContent, className });
  one("#pinned thead tr").replaceChildren(heading("Mix"), ...rows[0].scores.map(({ name }) => heading(name, "figure")));
  const lines = rows.map(({ name, colour, description, scores }, at) => {
    const swatch = element("i", { className: "swatch" });
    swatch.style.background = colour;
    const title = element("b", { textContent: at ? `${at}. ${name}` : name });
    const cells = scores.map(({ text, verdict, remark }) =>
      element("td", { className: `figure ${verdict}`, textContent: text, title: remark }),
    );
    const buttons = element("div", { className: "actions" }, ...(at ? actions(at - 1) : []));
    return element("tr", {}, element("th", { scope: "row" }, swatch, title, paragraph("soft", description), buttons), ...cells);
  });
  one("#pinned tbody").replaceChildren(...lines);
}
