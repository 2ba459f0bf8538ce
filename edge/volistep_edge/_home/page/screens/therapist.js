import { request } from "../api.js";
import { h } from "../dom.js";
import { choice, sheet } from "../parts/controls.js";
import { icon } from "../parts/icons.js";
import { wearerChoice } from "./welcome.js";

const TABS = { history: "Report", settings: "Settings", data: "Data" };

/** The frame of the three screens about one wearer. */
export function wearerSheet(wearer, current, ...content) {
  const tab = ([name, label]) => h("a", { href: `#/${name}/${wearer.id}`, "aria-current": name === current && "page" }, label);
  const tabs = h("nav", { class: "tabs", "aria-label": "This wearer" }, Object.entries(TABS).map(tab));
  return sheet({ title: wearer.name, back: "/therapist", wide: true }, tabs, content);
}

export async function therapist({ orthosis }) {
  const { wearers } = await request("GET", "wearers");
  const node = sheet(
    { title: "For the therapist", back: "/" },
    h("h2", {}, "Reports and settings"),
    h(
      "div",
      { class: "choices" },
      wearers.map((wearer) => wearerChoice(wearer, `/history/${wearer.id}`)),
      choice({ mark: icon("cross"), title: "Add a wearer", to: "/new/settings" }),
    ),
    h("h2", {}, "Equipment"),
    h(
      "div",
      { class: "choices" },
      choice({ mark: icon("orthosis"), title: "Orthosis", detail: orthosis?.device ?? "Not set up", to: "/orthosis" }),
      choice({ mark: icon("tablet"), title: "Tablets", detail: "Pair one, or unpair them all", to: "/pairing" }),
    ),
  );
  return { node };
}
