// Every way of stopping. None of them depends on which screen is showing.

import { request } from "./api.js";
import { live, send } from "./live.js";
import { toast } from "./parts/controls.js";

const isRunning = () => Boolean(live.state?.visit?.run);

export function stop() {
  send({ type: "stop" });
  request("POST", "stop").catch(() => {}); // a second way, in case the socket is stuck
}

export function installStop() {
  const button = document.getElementById("stop");
  let stoppedMs = -Infinity;
  const press = () => {
    stop();
    if (isRunning()) stoppedMs = performance.now();
    else if (performance.now() - stoppedMs > 3000) toast("No exercise is running.");
  };
  // On touch, not on release: a finger that trembles or slides off still stops.
  button.addEventListener("pointerdown", press);
  button.addEventListener("click", press);

  const onKey = (event) => {
    if (event.key !== " " && event.key !== "Escape") return;
    const isControl = event.target.matches("input, textarea, select, summary, button");
    if (isRunning()) event.preventDefault();
    if (event.type === "keydown" && !event.repeat && (isRunning() || !isControl)) stop();
  };
  addEventListener("keydown", onKey, true);
  addEventListener("keyup", onKey, true);

  document.addEventListener("visibilitychange", () => document.hidden && send({ type: "hidden" }));
}
