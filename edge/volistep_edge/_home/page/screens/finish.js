import { request } from "../api.js";
import { go, h } from "../dom.js";
import { actions, link, sheet } from "../parts/controls.js";
import { form } from "../parts/form.js";
import { counted } from "../parts/format.js";
import { scoreTiles } from "../parts/scores.js";

const QUESTIONS = {
  presence: "I felt as if I were there, on the path.",
  ownership: "The figure’s legs felt like my own.",
  agency: "I felt in control of the movement.",
};

function scale([name, statement]) {
  const points = [1, 2, 3, 4, 5, 6, 7].map((value) => h("label", {}, h("input", { type: "radio", name, value }), h("span", {}, value)));
  return h(
    "fieldset",
    { class: "card rating", "aria-describedby": `${name}-ends` },
    h("legend", {}, statement),
    h("div", { class: "points" }, points),
    h("p", { class: "small", id: `${name}-ends` }, h("span", {}, "1: not at all"), " ", h("span", {}, "7: very much")),
  );
}

export async function finish({ visit }) {
  const { visits } = await request("GET", `wearers/${visit.wearer.id}`);
  const hasPractised = visits.find(({ id }) => id === visit.id).runs.some((run) => run.model && run.minutes && !run.menu); // the menu has no figure
  async function submit(values) {
    const ratings = Object.keys(QUESTIONS).map((name) => [name, Number(new FormData(answers).get(name)) || null]);
    await request("PUT", "visit", { ...values, ...Object.fromEntries(ratings) });
    go(`/summary/${visit.wearer.id}/${visit.id}`);
  }
  const answers = form({
    before: hasPractised && Object.entries(QUESTIONS).map(scale),
    fields: [{ name: "notes", label: "Anything to tell your therapist?", kind: "notes", highest: 4000 }],
    label: "Finish the visit",
    submit,
  });
  return { node: sheet({ title: "How was it?", lead: "You can leave any of this out.", back: "/today", step: "Summary" }, answers) };
}

export async function summary(_state, wearerId, visitId) {
  const { name, visits } = await request("GET", `wearers/${wearerId}`);
  const visit = visits.find(({ id }) => id === Number(visitId));
  if (!visit) throw new Error("That visit is no longer here.");
  const days = new Set(visits.filter((each) => each.minutes && each.simulated === visit.simulated).map((each) => each.started.slice(0, 10))).size;
  const lead = [days > 1 && `That makes ${counted(days, "day")} of practice. `, "Your visit is saved. You can take the headset off, and put it on charge."];
  return { node: sheet({ title: `Thank you, ${name}`, lead, step: "Summary" }, scoreTiles(visit), actions(link("/", "Done", { primary: true }))) };
}
