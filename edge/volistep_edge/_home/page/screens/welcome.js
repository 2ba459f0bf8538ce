import { request } from "../api.js";
import { go, h } from "../dom.js";
import { avatar } from "../parts/avatar.js";
import { choice, link, sheet } from "../parts/controls.js";
import { form } from "../parts/form.js";
import { day } from "../parts/format.js";
import { icon } from "../parts/icons.js";

export const wearerChoice = (wearer, to) =>
  choice({
    mark: [...wearer.name][0].toUpperCase(),
    title: wearer.name,
    detail: wearer.last_visit ? `Last visit: ${day(wearer.last_visit)}` : "No visits yet",
    to,
  });

export async function welcome({ visit }) {
  const footer = h(
    "div",
    { class: "colophon" },
    h("p", { class: "small" }, "Volistep is research software, not a medical device. Use it as your therapist has shown you."),
    link("/therapist", "For the therapist"),
  );
  if (visit) {
    const to = visit.result?.fault ? "/result" : "/today";
    const goOn = choice({ mark: icon("person"), title: "Go on with the visit", detail: visit.wearer.name, to, primary: true });
    const end = choice({ mark: icon("check"), title: "Finish it", detail: "Then someone else can begin.", to: "/finish" });
    return { node: sheet({ title: "Welcome back" }, h("div", { class: "choices" }, goOn, end), footer) };
  }
  const { wearers } = await request("GET", "wearers");
  const isFirst = !wearers.length;
  const add = choice({ mark: icon("cross"), title: isFirst ? "Add your name" : "Someone new", to: "/new", primary: isFirst });
  const heading = isFirst
    ? { title: "Welcome to Volistep", lead: "Practise walking by imagining it. This page guides you through each step." }
    : { title: "Who is practising today?" };
  const list = wearers.map((wearer) => wearerChoice(wearer, `/headset/${wearer.id}`));
  const node = sheet(heading, h("div", { class: "choices" }, list, add), footer);
  node.prepend(h("div", { class: "scene greeting", "aria-hidden": "true" }, avatar().node));
  return { node };
}

export function newWearer(_state, then) {
  const fields = [{ name: "name", label: "Name", kind: "text", lowest: 1, highest: 80, help: "A first name is enough." }];
  async function submit(values) {
    const { id } = await request("POST", "wearers", values);
    go(`/${then ? "settings" : "headset"}/${id}`);
  }
  const heading = then ? { title: "Add a wearer", back: "/therapist" } : { title: "What is your name?", back: "/" };
  return { node: sheet(heading, form({ fields, label: "Continue", submit })) };
}
