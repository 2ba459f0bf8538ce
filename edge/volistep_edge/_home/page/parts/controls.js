import { h, put } from "../dom.js";
import { icon } from "./icons.js";

const NOTICE_ICONS = { good: "check", info: "info", warn: "alert", bad: "alert" };
const STEPS = ["Headset", "Exercises", "Summary"];

/** A screen's frame: the way back, where in the visit this is, the heading, and the content. */
export function sheet({ title, lead, back, step, wide }, ...content) {
  const steps = STEPS.map((name, index) =>
    h("li", { "aria-current": name === step && "step" }, h("b", {}, index + 1), h("span", {}, name)),
  );
  const top = [
    back && h("a", { class: "back", href: `#${back}` }, icon("back"), "Back"),
    step && h("ol", { class: "steps", "aria-label": "The visit" }, steps),
  ];
  return h(
    "div",
    { class: wide ? "sheet wide" : "sheet" },
    (back || step) && h("div", { class: "top" }, top),
    h("h1", { tabindex: -1 }, title),
    lead && h("p", { class: "lead" }, lead),
    content,
  );
}

const look = ({ primary, danger }) => `button${primary ? " primary" : ""}${danger ? " danger" : ""}`;

export const link = (path, label, options = {}) =>
  h("a", { class: look(options), href: `#${path}` }, options.icon && icon(options.icon), label);

export const button = (label, action, options = {}) =>
  h("button", { type: "button", class: look(options), onclick: guarded(action) }, options.icon && icon(options.icon), label);

export const actions = (...buttons) => h("div", { class: "actions" }, buttons);

/** A whole row that leads somewhere (`to` is a path), does something (a function), or is unavailable. */
export function choice({ mark, title, detail, to, tag, primary }) {
  const [name, attributes] =
    typeof to === "function" ? ["button", { type: "button", onclick: guarded(to) }] : to ? ["a", { href: `#${to}` }] : ["div", {}];
  return h(
    name,
    { class: primary ? "choice primary" : "choice", ...attributes },
    h("span", { class: "mark", "aria-hidden": "true" }, mark),
    h("span", { class: "words" }, h("strong", {}, title), detail && h("span", {}, detail)),
    tag && h("span", { class: "tag" }, tag),
    to && icon("next"),
  );
}

export const notice = (tone, ...content) =>
  h("div", { class: `notice ${tone}` }, icon(NOTICE_ICONS[tone]), h("div", {}, content));

/** Makes a handler ignore a second tap while it works, and show its error beside the control. */
export function guarded(action) {
  return async (event) => {
    event.preventDefault();
    const control = event.currentTarget;
    if (control.ariaBusy === "true") return;
    document.querySelector(".failure")?.remove();
    control.ariaBusy = "true";
    try {
      await action(event);
    } catch (error) {
      const failure = h("div", { class: "failure", role: "alert" }, notice("bad", error.message));
      (control.closest(".actions") ?? control.querySelector(".actions") ?? control).before(failure);
      failure.scrollIntoView({ block: "center" });
    } finally {
      control.ariaBusy = null;
    }
  };
}

let toastTimer;

export function toast(text) {
  const element = document.getElementById("toast");
  put(element, text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => put(element), 4000);
}

export function bar(label) {
  const filled = h("span");
  const node = h("div", { class: "bar", role: "progressbar", "aria-label": label }, filled);
  const set = (share) => {
    filled.style.width = `${100 * share}%`;
    node.setAttribute("aria-valuenow", Math.round(100 * share));
  };
  return { node, set };
}
