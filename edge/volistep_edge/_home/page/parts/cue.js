import { h, put } from "../dom.js";
import { icon } from "./icons.js";

// The four classes are one arrow, turned: the same ink in the same place.
const ARROWS = ["walk", "idle", "left", "right"];
const ICONS = { done: "check", missed: "again" };

/** The symbol and word of a cue. They keep their place from one cue to the next. */
export function cuePanel() {
  const symbol = h("div", { class: "symbol" });
  const words = h("div", { class: "cue-words", "aria-live": "assertive" });
  const node = h("div", { class: "cue" }, symbol, words);
  function show(cue) {
    node.dataset.symbol = cue.symbol;
    node.classList.toggle("of-a-class", ARROWS.includes(cue.symbol) && !cue.text);
    put(symbol, cue.symbol !== "blank" && icon(ARROWS.includes(cue.symbol) ? "arrow" : (ICONS[cue.symbol] ?? cue.symbol)));
    put(words, h("strong", {}, cue.word), cue.text && h("p", {}, cue.text));
  }
  return { node, show };
}
