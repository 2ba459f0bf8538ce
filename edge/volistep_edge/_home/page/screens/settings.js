import { request } from "../api.js";
import { go, h } from "../dom.js";
import { actions, button, toast } from "../parts/controls.js";
import { form } from "../parts/form.js";
import { counted } from "../parts/format.js";
import { wearerSheet } from "./therapist.js";

export async function settings(_state, id) {
  const wearer = await request("GET", `wearers/${id}`);
  async function submit(values) {
    await request("PUT", `wearers/${id}`, values);
    document.querySelector("h1").textContent = values.name;
    toast("The settings are saved.");
  }
  const values = { ...wearer, ...wearer.settings };
  return { node: wearerSheet(wearer, "settings", form({ fields: wearer.fields, values, label: "Save", submit })) };
}

export async function wearerData(_state, id) {
  const wearer = await request("GET", `wearers/${id}`);
  async function remove({ confirmation }) {
    if (confirmation.trim().toLowerCase() !== "delete") throw new Error("Type the word “delete” to confirm.");
    await request("DELETE", `wearers/${id}`);
    toast("The wearer and all their data are deleted.");
    go("/therapist");
  }
  const fields = [{ name: "confirmation", label: "Type “delete” to confirm", kind: "text" }];
  const deletion = form({ fields, label: "Delete for good", submit: remove });
  deletion.querySelector("button").className = "button danger";
  const node = wearerSheet(
    wearer,
    "data",
    h(
      "section",
      { class: "card stack" },
      h("h2", {}, "Export everything"),
      h("p", {}, "One ZIP file with the settings, notes, scores, recordings and decoders. It is not encrypted, so keep it safe."),
      actions(button("Download all data", () => request("GET", `wearers/${id}/export`), { icon: "download" })),
    ),
    h(
      "section",
      { class: "card stack" },
      h("h2", {}, "Delete everything"),
      h("p", {}, `This removes the wearer and ${counted(wearer.visits.length, "visit")}, with every recording and decoder. It cannot be undone.`),
      deletion,
    ),
  );
  return { node };
}
