// Holds what has been chosen, and keeps the controls and the figures in step with it.
import { all, complain, display, element, entered, one, pathOf, setAt, valueAt } from "./controls.js";
import { showCharts, showComparison, showScores } from "./figures.js";
import { Unreachable, ask, askAndWait, inTurn } from "./requests.js";
import { rebalanced, tidy } from "./weights.js";

const SETUP = JSON.parse(one("#setup").textContent);
const startNamed = (name) => SETUP.starts.find((start) => start.name === name);
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const controlOf = (selector) => one(selector).closest(".control");

// What the figures are of. It is kept for the life of the tab, so that a reload loses nothing.
const state = JSON.parse(sessionStorage.getItem(location.pathname)) ?? {
  choice: structuredClone(startNamed(SETUP.current).choice),
  pins: SETUP.pinned.map((name) => ({ ...structuredClone(startNamed(name)), inPaper: true })),
  views: {},
};
let answered = structuredClone(state.choice); // the last choice that had figures
let draftViews = { ...structuredClone(SETUP.views), ...state.views, returns: { ...SETUP.views?.returns, ...state.views.returns } };
let stageAt = 0;
let touched = controlOf("#start");
let refused = null; // the control that a refusal stands beside, and its words
let dragged = null; // the weights before this asset began to move, so that rounding cannot creep
let points = []; // the mixes along the frontier that is shown
let pending; // charts that are waiting to be drawn

const stage = () => state.choice.stages[stageAt];
const weights = () => new Map(SETUP.assets.map((asset) => [asset, Object.hasOwn(stage().weights, asset) ? stage().weights[asset] : 0]));
const glideOf = (control) => state.choice.stages[control.closest(".trigger").dataset.stage].glide;
const sentPins = (pins = state.pins) => pins.map(({ name, choice }) => ({ name, choice }));
const keep = () => sessionStorage.setItem(location.pathname, JSON.stringify({ ...state, choice: answered }));

// How each scope of control reads its value from the state, and writes it.
const SCOPES = {
  weights: {
    read: ([asset]) => weights().get(asset),
    write([asset], value) {
      const source = one("#balance").value;
      if (dragged?.asset !== asset || dragged.source !== source) dragged = { asset, source, from: weights() };
      stage().weights = Object.fromEntries(rebalanced(dragged.from, asset, value, source));
    },
  },
  stage: {
    read: ([key]) => stage()[key],
    write([key], value) {
      stage()[key] = value;
      // Every step of a glide path must name the same swaps.
      if (key === "longevity_hedge") state.choice.stages.forEach((each) => (each.swap = chosenSwaps()));
    },
  },
  stages: {
    read: ([key]) => (key === "swap" ? (chosenSwaps() ?? SETUP.swaps) : state.choice.stages[0][key]),
    write(path, ticked, control) {
      const name = one("input", control).value;
      const names = [...this.read(path).filter((each) => each !== name), ...(ticked ? [name] : [])];
      if (path[0] === "swap" && !names.length) throw new RangeError("Tick another swap first, or set the hedge to 0.");
      state.choice.stages.forEach((each) => (each[path[0]] = names));
    },
  },
  glide: {
    read: ([key], control) => glideOf(control)[key],
    write([key], value, control) {
      const glide = glideOf(control);
      if (key === "from_funding" && glide.from_funding === glide.to_funding) glide.to_funding = value;
      else if ((key === "from_funding" && value > glide.to_funding) || (key === "to_funding" && value < glide.from_funding)) {
        throw new RangeError("A step cannot be complete before it starts. Move the other trigger first.");
      }
      glide[key] = value;
    },
  },
  contributions: {
    read: (path) => valueAt(state.choice.contributions, path),
    write: (path, value) => setAt(state.choice.contributions, path, value),
  },
  deficit: {
    read: () => state.choice.contributions.deficit_years,
    write: (_, ticked) => setAt(state.choice.contributions, ["deficit_years"], ticked ? 10 : null),
  },
  views: {
    read: (path) => valueAt(draftViews, path),
    write: (path, value) => setAt(draftViews, path, value),
  },
};

function chosenSwaps() {
  return state.choice.stages.find((each) => each.swap)?.swap ?? null;
}

function changedViews() {
  const own = SETUP.views;
  if (!own) return {};
  const returns = Object.entries(draftViews.returns).filter(([asset, rate]) => tidy(rate) !== tidy(own.returns[asset]));
  const keys = ["curve_drift", "rate_volatility", ...(draftViews.curve_drift === "normal" ? ["normal_yield"] : [])];
  const rates = keys.filter((key) => draftViews[key] != null && draftViews[key] !== own[key]).map((key) => [key, draftViews[key]]);
  return Object.fromEntries([...(returns.length ? [["returns", Object.fromEntries(returns)]] : []), ...rates]);
}

// Shows the state in every control, which also takes away what was typed and could not be used.
function showControls(edited) {
  for (const control of all("#controls [data-scope]")) {
    display(control, SCOPES[control.dataset.scope].read(pathOf(control), control), edited);
    if (control !== refused?.control) complain(control);
  }
  const hide = (selector, hidden) => all(selector).forEach((each) => (each.hidden = hidden));
  hide("#deficit-years", !state.choice.contributions.deficit_years);
  hide("#normal-yield", draftViews.curve_drift !== "normal");
  hide("#views-waiting", same(changedViews(), state.views));
  hide("#other-views", same(state.views, {}));
  // Two mixes may be the same, and the arrow keys must get past both.
  const isHeld = (start) => start && same(start.choice.stages, state.choice.stages);
  const found = SETUP.starts.findIndex(isHeld);
  if (!isHeld(SETUP.starts[one("#start").value])) one("#start").value = found < 0 ? "" : found;
}

// Makes the controls that depend on how many steps the glide path has.
function showStages() {
  const { stages } = state.choice;
  const pills = stages.map((_, at) =>
    element(
      "label",
      {},
      element("input", { type: "radio", name: "stage", value: at, checked: at === stageAt }),
      element("span", { textContent: at ? `Step ${at}` : "The start" }),
    ),
  );
  one("#stages").replaceChildren(one("#stages legend"), ...pills);
  one("#stages").hidden = stages.length === 1;
  const triggers = stages.slice(0, -1).map(({ glide }, at) => {
    const trigger = one("#trigger").content.firstElementChild.cloneNode(true);
    const basis = glide.basis ?? SETUP.basis;
    trigger.dataset.stage = at;
    trigger.ariaLabel = one("p", trigger).textContent = `Step ${at + 1}, as ${basis ? `${basis} ` : ""}funding rises`;
    return trigger;
  });
  one("#triggers").replaceChildren(...triggers);
  one("#add-step").ariaDisabled = stages.length === SETUP.mostStages;
  one("#drop-step").ariaDisabled = stages.length === 1;
  dragged = null;
  showControls();
}

function trouble(text = "") {
  Object.assign(one("#trouble"), { textContent: text, hidden: !text });
}

function report(error, control) {
  if (error instanceof Unreachable) trouble(error.message);
  else complain(control, error.message);
}

const refresh = inTurn(async (isOutdated) => {
  const [main, cause] = [one("main"), touched];
  const question = {
    choice: structuredClone(state.choice),
    views: state.views,
    pins: sentPins(),
    basis: one("[name=basis]:checked")?.value,
    whole_run: one("[name=period]:checked")?.value === "whole",
    frontier: Number(one("#frontier")?.value ?? 0),
  };
  main.ariaBusy = true;
  try {
    const answer = await ask("what-if", question);
    if (refused) complain(refused.control);
    [refused, answered, points] = [null, question.choice, answer.points];
    trouble();
    keep();
    showScores(answer);
    // While a slider moves, the server works on its next place as these charts are drawn.
    clearTimeout(pending);
    if (isOutdated()) pending = setTimeout(() => showCharts(answer.charts, tryPoint));
    else showCharts(answer.charts, tryPoint);
  } catch (error) {
    // The same refusal stays beside the control that first caused it.
    if (refused?.text !== error.message || !refused.control.isConnected) {
      if (refused) complain(refused.control);
      refused = { control: cause.isConnected ? cause : controlOf("#start"), text: error.message };
    }
    trouble("These are the last figures that could be worked out. See the message beside the control.");
    report(error, refused.control);
  }
  main.classList.toggle("stale", Boolean(refused));
  main.ariaBusy = isOutdated();
});

function load(choice, cause = controlOf("#start")) {
  [state.choice, stageAt, touched] = [structuredClone(choice), 0, cause];
  showStages();
  refresh();
}

function tryPoint(place) {
  load({ ...state.choice, stages: [points[place]] });
}

function edit(input) {
  const control = input.closest("[data-scope]");
  const { scope } = control.dataset;
  try {
    SCOPES[scope].write(pathOf(control), entered(control, input), control);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    if (input.type === "range" || input.type === "checkbox") showControls();
    return complain(control, error.message);
  }
  showControls(input.type === "text" ? null : input);
  touched = control;
  if (scope !== "views") refresh();
}

function addStep() {
  const { stages } = state.choice;
  if (stages.length === SETUP.mostStages) return;
  const from = stages.at(-2)?.glide.to_funding ?? Math.max(SETUP.fundingToday, 0.9);
  stages.push(structuredClone(stages.at(-1)));
  stages.at(-2).glide = { from_funding: from, to_funding: tidy(from + 0.1), reversible: false, basis: stages.at(-3)?.glide.basis ?? null };
  [stageAt, touched] = [stages.length - 1, controlOf("#add-step")];
  showStages();
  refresh();
}

function dropStep() {
  const { stages } = state.choice;
  if (stages.length === 1) return;
  stages.pop();
  stages.at(-1).glide = null;
  [stageAt, touched] = [Math.min(stageAt, stages.length - 1), controlOf("#add-step")];
  showStages();
  refresh();
}

// ---- Pins

function pinActions(at) {
  const pin = state.pins[at];
  const button = (text, onclick) => element("button", { className: "download", textContent: text, ariaLabel: `${text}: ${pin.name}`, onclick });
  const box = element("input", { type: "checkbox", checked: pin.inPaper, ariaLabel: `In the paper: ${pin.name}` });
  box.onchange = () => {
    pin.inPaper = box.checked;
    keep();
  };
  return [
    element("label", {}, box, "In the paper"),
    button("Try it", () => load(pin.choice)),
    button("Copy as TOML", () => copy(pin, controlOf("#write"))),
    button("Remove", async () => {
      state.pins = state.pins.filter((each) => each !== pin);
      keep();
      one("#write").focus({ preventScroll: true });
      await Promise.all([compare(), refresh()]);
    }),
  ];
}

const compare = inTurn(async (isOutdated) => {
  try {
    const { rows } = await ask("comparison", { pins: sentPins(), views: state.views });
    if (!isOutdated()) showComparison(rows, pinActions);
  } catch (error) {
    report(error, controlOf("#write"));
  }
});

// Returns the what-if under the name that is typed, or a new one, once it is known to have figures.
async function named() {
  await refresh();
  if (refused) throw new Error("This mix has no figures. Mend the control that has a message.");
  let count = state.pins.length + 1;
  while (state.pins.some(({ name }) => name === `Option ${count}`)) count++;
  return { name: one("#pin-name").value.trim() || `Option ${count}`, choice: structuredClone(answered) };
}

async function pin() {
  if (state.pins.length === SETUP.mostPins) throw new Error(`A paper has room for ${SETUP.mostPins} pins. Remove one first.`);
  const added = await named();
  await ask("comparison", { pins: [...sentPins(), added], views: state.views });
  if (state.pins.some(({ name }) => name === added.name)) return; // pressed twice
  state.pins.push({ ...added, inPaper: true });
  one("#pin-name").value = "";
  await Promise.all([compare(), refresh()]);
  one("#pinned-note").textContent = `“${added.name}” is pinned as number ${state.pins.length}, below the charts.`;
}

async function copy({ name, choice }, control) {
  try {
    const { toml } = await ask("toml", { pin: { name, choice }, views: state.views });
    const copied = await navigator.clipboard.writeText(toml).then(() => true, () => false);
    one("#toml textarea").value = toml;
    const removal = toml.includes("# In place of") ? ", and remove what it takes the place of" : "";
    one("#toml p").textContent = `${copied ? "This is on the clipboard" : "Select this and copy it"}. Paste it at the end of the study file${removal}.`;
    one("#toml").showModal();
  } catch (error) {
    report(error, control);
  }
}

async function writePaper() {
  const [button, pins] = [one("#write"), state.pins.filter((each) => each.inPaper)];
  if (button.ariaDisabled === "true") return;
  button.ariaDisabled = one("#paper").hidden = true;
  try {
    const { file } = await askAndWait("paper", { pins: sentPins(pins), views: state.views }, one("#paper-progress"));
    one("#paper span").textContent = `It is saved as ${file}, beside its workbook and tables.`;
    one("#paper").hidden = false;
  } finally {
    button.ariaDisabled = false;
  }
}

// ---- Views. The figures stay under the old ones, and can be explored, until the new are ready.

let applying;

async function applyViews() {
  applying?.abort();
  const { signal } = (applying = new AbortController());
  const views = changedViews();
  const cause = touched.dataset.scope === "views" ? touched : controlOf("#apply-views");
  complain(cause);
  try {
    await askAndWait("views", { views, pins: sentPins() }, one("#views-progress"), signal);
  } catch (error) {
    return signal.aborted || report(error, cause);
  }
  if (signal.aborted) return;
  state.views = views;
  await Promise.all([compare(), refresh()]);
  showControls(document.activeElement);
}

// ---- Wiring

function on(selector, event, action) {
  one(selector)?.addEventListener(event, async (happened) => {
    const control = happened.target.closest(".control");
    if (event === "submit") happened.preventDefault();
    if (control && !control.dataset.scope && control !== refused?.control) complain(control);
    one("#pinned-note").textContent = "";
    try {
      await action(happened.target);
    } catch (error) {
      if (!control) throw error;
      report(error, control);
    }
  });
}

// A slider acts as it moves, and a typed figure once it is finished.
on("#controls", "input", (input) => input.type === "range" && edit(input));
on("#controls", "change", (input) => {
  if (input.type === "range") return;
  if (input.id === "start") load({ ...state.choice, stages: SETUP.starts[input.value].choice.stages });
  else if (input.name === "stage") {
    [stageAt, dragged] = [Number(input.value), null];
    showControls();
  } else if (input.closest("[data-scope]")) edit(input);
});
on(".choices", "change", refresh);
on("#reset", "click", () => load(startNamed(SETUP.current).choice));
on("#add-step", "click", addStep);
on("#drop-step", "click", dropStep);
on("#pinning", "submit", pin);
on("#copy", "click", async () => copy(await named(), one("#pinning")));
on("#write", "click", writePaper);
on("#apply-views", "click", applyViews);
on("#reset-views", "click", () => {
  draftViews = structuredClone(SETUP.views);
  showControls();
  return applyViews();
});

showStages();
if (same(state.views, {})) refresh().then(compare);
else applyViews();
