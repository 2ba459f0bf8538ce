import { request } from "../api.js";
import { h } from "../dom.js";
import { actions, button, link, notice, sheet } from "../parts/controls.js";

/** Comes before a wearer's first exercise that flashes. The way out is the first and plainest button. */
export function flashingWarning(wearer) {
  const points = [
    "Do not go on if you have epilepsy, have ever had a seizure, or feel unwell with flashing lights.",
    "A stroke or a head injury makes seizures more likely. Ask your doctor or therapist first.",
    "Have someone with you. If you feel dizzy, sick or strange, look away and press Stop.",
  ];
  const answers = actions(
    link("/today", "Leave this exercise out", { primary: true }),
    button("I understand, and want to go on", () => request("POST", `wearers/${wearer.id}/flashing`)),
  );
  return sheet(
    { title: "This exercise flashes", back: "/today", step: "Exercises" },
    notice("warn", h("strong", {}, "Flashing can cause a seizure in people with photosensitive epilepsy."), h("p", {}, "Words on the screen will flash about three times a second.")),
    h("ol", { class: "card instructions" }, points.map((text) => h("li", {}, text))),
    h("div", {}, answers), // wrapped, or they would float over what has to be read
  );
}
