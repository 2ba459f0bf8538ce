import { h, put, whenChanged } from "../dom.js";
import { icon } from "./icons.js";

const chip = (name, text, tone = "") => h("span", { class: `chip ${tone}` }, icon(name), h("span", {}, text));

const drawChips = whenChanged(({ name, simulated, isSilent, isArmed }) =>
  put(
    document.getElementById("chips"),
    name && chip("person", name, "who"),
    isSilent && chip("alert", "No signal", "warn"),
    simulated && chip("wave", "Simulated"),
    isArmed && chip("orthosis", "Armed", "armed"),
  ),
);

const drawOffline = whenChanged((isOffline) => {
  const text = "No connection to Volistep. Any exercise stops by itself. Trying again…";
  put(document.getElementById("offline"), isOffline && [icon("alert"), text]);
});

export function updateHeader({ state, isOnline }) {
  const visit = state?.visit;
  drawChips({
    name: visit?.wearer.name,
    simulated: visit?.simulated,
    isSilent: visit?.is_silent,
    isArmed: isOnline && visit?.run?.armed,
  });
  drawOffline(!isOnline);
}
