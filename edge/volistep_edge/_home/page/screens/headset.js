import { request } from "../api.js";
import { go, h, put } from "../dom.js";
import { choice, notice, sheet } from "../parts/controls.js";
import { form } from "../parts/form.js";
import { icon } from "../parts/icons.js";

export async function headset(_state, id) {
  const wearer = await request("GET", `wearers/${id}`);
  const [found, status] = [h("div", { class: "choices" }), h("div", { role: "status" })];

  async function saying(text, work) {
    put(status, notice("info", text));
    try {
      return await work;
    } finally {
      put(status);
    }
  }

  async function begin({ source, channels }) {
    await saying("Connecting to the headset…", request("POST", "visit", { wearer: wearer.id, source, channels }));
    go("/contact");
  }

  const byHand = form({ fields: wearer.headset_fields, label: "Connect", submit: begin });
  const details = h("details", {}, h("summary", {}, "Enter a headset by hand"), byHand);

  function pick(each) {
    if (!each.needs_channels) return begin(each);
    details.open = true;
    byHand.elements.source.value = each.source;
    byHand.elements.channels.focus();
  }

  const row = (each, index) =>
    choice({ mark: icon("headset"), title: each.title, detail: each.detail, to: () => pick(each), primary: !index });

  async function search() {
    const { headsets } = await saying("Looking for headsets. This takes about 10 seconds.", request("POST", "headsets"));
    if (!headsets.length) throw new Error("No headset was found. Switch it on, bring it close, and look again.");
    const known = (each) => wearer.headsets.find((used) => used.source === each.source) ?? each;
    put(found, headsets.map(known).map(row));
    found.firstChild.focus();
  }

  put(found, wearer.headsets.map(row));
  const others = h(
    "div",
    { class: "choices" },
    choice({ mark: icon("search"), title: "Look for my headset", to: search, primary: !wearer.headsets.length }),
    choice({
      mark: icon("wave"),
      title: "Simulated headset",
      detail: "Try everything with made-up brain signals.",
      to: () => begin({ source: "sim" }),
    }),
  );
  const heading = { title: "Which headset?", lead: "Put it on and switch it on first.", back: "/", step: "Headset" };
  return { node: sheet(heading, status, found, others, details) };
}
