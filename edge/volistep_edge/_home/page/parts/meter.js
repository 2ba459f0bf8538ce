import { h, put, whenChanged } from "../dom.js";

const DOUBTS = {
  artefact: "Unclear signal: relax your face",
  gap: "Signal lost: move closer",
  late: "The signal is late",
  railed: "An electrode is loose",
  flat: "An electrode is loose",
};

/** The decoder's output, with the line that it must pass. */
export function meter() {
  const [level, line] = [h("span", { class: "level" }), h("span", { class: "line" })];
  const track = h("div", { class: "track", role: "meter", "aria-label": "Imagined movement", "aria-valuenow": 0 }, level, line);
  const caption = h("span", { class: "doubt" });
  const node = h("div", { class: "meter" }, h("p", {}, h("span", {}, "Resting"), caption, h("span", {}, "Imagining")), track);
  const setDoubt = whenChanged((doubt) => put(caption, doubt && (DOUBTS[doubt] ?? "Unclear signal")));
  function update(shown) {
    level.style.transform = `scaleX(${shown.level})`;
    line.style.left = `${100 * shown.threshold}%`;
    track.setAttribute("aria-valuenow", Math.round(100 * shown.level));
    node.classList.toggle("doubtful", Boolean(shown.doubt));
    setDoubt(shown.doubt);
  }
  return { node, update };
}
