// Reads and writes the controls. Each is a .control, whose data attributes name the key that it holds.
import { tidy } from "./weights.js";

export const one = (selector, root = document) => root.querySelector(selector);
export const all = (selector, root = document) => [...root.querySelectorAll(selector)];
export const pathOf = (control) => JSON.parse(control.dataset.path);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const valueAt = (holder, path) => path.reduce((inner, key) => inner?.[key], holder);

export function setAt(holder, path, value) {
  const inner = path.slice(0, -1).reduce((outer, key) => (outer[key] ??= {}), holder);
  if (value === null) delete inner[path.at(-1)];
  else inner[path.at(-1)] = value;
}

let messages = 0;

// Puts a message beside a control, or with none takes it away.
export function complain(control, text = "") {
  const message = one(":scope > .message", control);
  if (message.textContent === text) return;
  message.id ||= `message-${messages++}`;
  message.textContent = text;
  for (const input of all("input, select", control)) {
    input.ariaInvalid = text ? "true" : null;
    input.setAttribute("aria-describedby", message.id);
  }
}

const withUnit = (number, unit) => `${number}${unit === "%" ? "" : " "}${unit}`.trim();

// Returns what has just been entered, in the study's units, or throws a RangeError that says why not.
export function entered(control, input) {
  if (input.type === "checkbox") return input.checked;
  if (input.tagName === "SELECT") return input.value;
  const { scale, least, limit, unit, whole, empty } = control.dataset;
  const text = input.value.trim().replace(/\s*%$/, "").replace("−", "-");
  if (text === "" && empty === "") return null;
  // 1,500 is a thousand and a half to some, and one and a half to others.
  const isNumber = /^[-+]?(\d+\.?\d*|\.\d+|\d+,\d\d?)$/.test(text);
  const number = isNumber ? Number(text.replace(",", ".")) : NaN;
  const isWhole = whole === undefined || Number.isInteger(number);
  if (!(number >= Number(least) && number <= Number(limit) && isWhole)) {
    const kind = whole === undefined ? "a number" : "a whole number";
    throw new RangeError(`Enter ${kind} from ${Number(least)} to ${withUnit(Number(limit), unit)}.`);
  }
  return tidy(number * Number(scale));
}

// Shows a value in a control. The input that is being `edited` is left as it was typed.
export function display(control, value, edited) {
  const [first, typed] = all("input, select", control);
  if (first.type === "checkbox") {
    first.checked = "listed" in first.dataset ? value.includes(first.value) : Boolean(value);
  } else if (first.tagName === "SELECT") {
    first.value = value;
  } else {
    const { scale, unit, empty } = control.dataset;
    const text = value == null ? empty : String(Number((value / Number(scale)).toFixed(Number(scale) > 1 ? 3 : 2)));
    if (first !== edited) first.value = text;
    if (typed !== edited) typed.value = text;
    first.ariaValueText = text ? withUnit(text, unit) : "automatic";
  }
}
