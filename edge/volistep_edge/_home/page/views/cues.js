// A view draws an exercise: { node, showCue(cue), update?(run), close?() }. This one is the cue alone.

import { h } from "../dom.js";
import { cuePanel } from "../parts/cue.js";

export default function cuesView() {
  const cue = cuePanel();
  return { node: h("div", { class: "view cues" }, cue.node), showCue: cue.show };
}
