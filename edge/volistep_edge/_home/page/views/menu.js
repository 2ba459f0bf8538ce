import { h, put, whenChanged } from "../dom.js";
import { reportStimulus } from "../live.js";
import { flash } from "../parts/flasher.js";
import { icon } from "../parts/icons.js";
import { stop } from "../stop.js";

const titled = (word) => word[0].toUpperCase() + word.slice(1);

export default function menuView() {
  const words = h("div", { class: "cue-words", "aria-live": "assertive" });
  const grid = h("ul", { class: "options", "aria-label": "The menu" });
  const motion = h("p", { class: "motion", role: "status" });
  // Someone in a hurry will touch whatever says Stop.
  grid.addEventListener("pointerdown", ({ target }) => target.closest("[data-name=stop]") && stop());
  let options = [];
  let endFlashing;
  const light = (lit) => options.forEach((option) => option.classList.toggle("lit", lit.includes(option.dataset.name)));

  function showCue({ id, word, text, detail }) {
    endFlashing?.();
    put(words, h("strong", {}, word), h("p", {}, text));
    options = (detail.options ?? []).map((name) =>
      h("span", { "data-name": name, "aria-current": name === detail.marked && "true" }, name === detail.marked && icon("next"), titled(name)),
    );
    put(grid, options.map((option) => h("li", {}, option)));
    grid.hidden = !options.length;
    endFlashing = detail.flashes && flash(detail.flashes, light, (...stimulus) => reportStimulus(id, ...stimulus));
  }

  // In words: a walking figure would draw the eyes from the menu.
  const showMotion = whenChanged(([exercise, { state, speed }]) =>
    put(motion, exercise === "menu" && (state === "walk" ? `Walking at ${speed} speed` : "Standing")),
  );
  return {
    node: h("div", { class: "view menu" }, words, grid, motion),
    showCue,
    update: (run) => showMotion([run.exercise, run.figure]),
    close: () => endFlashing?.(),
  };
}
