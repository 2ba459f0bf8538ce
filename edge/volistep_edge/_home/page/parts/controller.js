import { h, put, whenChanged } from "../dom.js";
import { notice } from "./controls.js";

const STATES = {
  connecting: ["info", "Connecting…"],
  unreachable: ["bad", "The broker cannot be reached"],
  silent: ["warn", "The orthosis does not answer", "Check that it is switched on, and that the device id is right."],
  standing: ["good", "The orthosis is standing"],
  stepping: ["info", "The orthosis is taking a step"],
  walking: ["info", "The orthosis is walking"],
  stopping: ["info", "The orthosis is stopping"],
  fault: ["bad", "The orthosis reports a fault", "Clear it on the orthosis itself."],
};

/** The controller's live state. */
export function controllerState() {
  const node = h("div", { role: "status" });
  const update = whenChanged((orthosis) => {
    const [tone, title, advice] = orthosis ? STATES[orthosis.state] : ["info", "No orthosis is set up", "The figure on the screen needs none."];
    const detail = orthosis?.problem || advice;
    put(node, notice(tone, h("strong", {}, title), detail && h("p", {}, detail)));
  });
  return { node, update };
}
