// Small pieces of the planner's page.

import { el } from "../../export/assets/dom.js";

export const $ = (selector) => document.querySelector(selector);

export const $$ = (selector) => document.querySelectorAll(selector);

export const paragraphs = (texts, className = "") => texts.map((text) => el("p", className, text));

export function button(label, onclick, className = "") {
  return Object.assign(el("button", className, label), { onclick, type: "button" });
}

export const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

export const km2 = (area) => area.toFixed(area < 0.995 ? 3 : area < 100 ? 2 : 0);

export function table(rows) {
  const line = (row) => el("tr", "", ...row.map((cell) => el("td", "", cell)));
  return el("table", "", ...rows.map(line));
}

// Those of a job's result that the plan's own notes do not show already.
export function newWarnings(result, plan) {
  // A result that an earlier release stored has no keys.
  const { warnings = [], warningKeys = warnings } = result ?? {};
  const unseen = warnings.filter((_, k) => !plan.warningKeys.includes(warningKeys[k]));
  return paragraphs(unseen, "gp-warning");
}

// Never rounded to all or nothing.
export function percent(part, whole) {
  const share = whole ? (100 * part) / whole : 0;
  if (share > 0 && share < 0.1) return "<0.1%";
  if (share > 99.9 && share < 100) return ">99.9%";
  return `${Number(share.toFixed(1))}%`;
}

// Whether `node` was last drawn from something else. Redrawing would lose its focus and clicks.
export function isStale(node, content) {
  const drawnFrom = JSON.stringify(content);
  if (node.dataset.drawnFrom === drawnFrom) return false;
  node.dataset.drawnFrom = drawnFrom;
  return true;
}

// `names` are values, or pairs of a value and its label. What was chosen stays so.
export function offer(select, names, blank) {
  if (!isStale(select, [names, blank])) return;
  const chosen = select.value;
  select.replaceChildren(...names.map(option));
  if (blank) select.prepend(new Option(blank, ""));
  const kept = [...select.options].findIndex(({ value }) => value === chosen);
  select.selectedIndex = Math.max(kept, 0);
}

export const option = (name) =>
  Array.isArray(name) ? new Option(name[1], name[0]) : new Option(name);

// What is being typed is left alone.
export function fill(form, values) {
  for (const field of form.elements) {
    if (field.type === "checkbox") field.checked = values[field.name];
    else if (field.name && !field.dataset.typing) field.value = values[field.name] ?? "";
  }
}

// Calls `change({ name: value })` when a field of the form is changed.
export function onField(form, change) {
  form.onsubmit = (event) => event.preventDefault();
  form.oninput = ({ target }) => {
    target.dataset.typing = "true";
  };
  form.addEventListener("focusout", ({ target }) => delete target.dataset.typing);
  form.onchange = ({ target }) => {
    if (!target.reportValidity()) return;
    const numeric = target.type === "number" && target.value !== "";
    const typed = numeric ? Number(target.value) : target.value;
    delete target.dataset.typing;
    change({ [target.name]: target.type === "checkbox" ? target.checked : typed });
  };
}

export function onSubmit(form, act) {
  form.onsubmit = (event) => {
    event.preventDefault();
    act(form.elements);
  };
}

// The arrow keys move along a row of tabs or radio buttons, which is one stop of the Tab key.
export function arrowKeys(row) {
  row.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    const nodes = [...row.children];
    const next = nodes.at((nodes.indexOf(event.target) + step) % nodes.length);
    next.click();
    next.focus();
  };
}
