import { request } from "../api.js";
import { h, put, whenChanged } from "../dom.js";
import { actions, button, link, notice, sheet } from "../parts/controls.js";
import { counted } from "../parts/format.js";
import { headMap } from "../parts/head-map.js";

const MOST_ADVISED = 3;

export const silenceNotice = () =>
  notice(
    "bad",
    h("strong", {}, "The headset is not sending"),
    h("p", {}, "Check that it is switched on, charged and close by."),
    actions(button("Connect again", () => request("POST", "visit/headset"), { icon: "again" })),
  );

function advice({ good, electrodes, advice: general }) {
  const poor = electrodes.filter((each) => each.advice);
  const told = general.map((text) => notice("warn", text));
  if (good) return [notice("good", h("strong", {}, "Every electrode has good contact")), told];
  if (!poor.length) return notice("info", h("strong", {}, "Listening…"), h("p", {}, "Sit still for a few seconds."));
  const each = ({ name, where, word, advice: text }) =>
    notice("warn", h("strong", {}, `${name}${where && ` (${where})`}: ${word.toLowerCase()}`), h("p", {}, text));
  const more = poor.length - MOST_ADVISED;
  return [told, poor.slice(0, MOST_ADVISED).map(each), more > 0 && h("p", {}, `Then ${counted(more, "more electrode")}.`)];
}

export function contact() {
  const [map, words, battery] = [h("div", { class: "card" }), h("div", { class: "stack", role: "status" }), h("p", { class: "small" })];
  const onward = link("/today", "");
  const draw = whenChanged(([report, isSilent]) => {
    put(map, headMap(report.electrodes));
    put(onward, report.good ? "Continue" : "Continue anyway");
    onward.classList.toggle("primary", report.good);
    if (!(isSilent && words.querySelector("button"))) put(words, isSilent ? silenceNotice() : advice(report));
  });
  const drawBattery = whenChanged((level) => put(battery, level !== null && `Headset battery: ${Math.round(level)}%`));
  function update({ visit }) {
    const { battery_percent: level, ...report } = visit.contact;
    draw([report, visit.is_silent]);
    drawBattery(level);
  }
  const beside = h("div", { class: "stack" }, words, battery, actions(onward));
  return { node: sheet({ title: "Check the headset", step: "Headset" }, h("div", { class: "contact" }, map, beside)), update };
}
