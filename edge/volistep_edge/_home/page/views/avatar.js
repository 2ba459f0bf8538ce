import { h } from "../dom.js";
import { avatar } from "../parts/avatar.js";
import { bar } from "../parts/controls.js";
import { cuePanel } from "../parts/cue.js";
import { meter } from "../parts/meter.js";

export default function avatarView() {
  const [cue, figure, output, goal] = [cuePanel(), avatar(), meter(), bar("Goal")];
  const goalBox = h("div", { class: "goal", hidden: true }, "Goal", goal.node);
  function update(run) {
    figure.update(run.figure);
    output.update(run.meter);
    goalBox.hidden = run.goal === null;
    goal.set(run.goal ?? 0);
  }
  const node = h("div", { class: "view practice" }, cue.node, h("div", { class: "scene" }, figure.node, goalBox), output.node);
  return { node, showCue: cue.show, update, close: figure.close };
}
