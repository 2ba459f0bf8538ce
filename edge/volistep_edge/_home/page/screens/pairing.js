import { request } from "../api.js";
import { go, h, put, svg } from "../dom.js";
import { actions, button, notice, sheet, toast } from "../parts/controls.js";
import { form } from "../parts/form.js";
import { counted } from "../parts/format.js";

/** What an unpaired browser sees. A scanned QR code brings the digits in the address. */
export async function pair() {
  async function submit({ code }) {
    await request("POST", "session", { code });
    location.hash = "/";
    location.reload();
  }
  const scanned = location.hash.match(/^#\/pair\/(\d+)$/)?.[1];
  const problem = scanned && (await submit({ code: scanned }).catch((error) => error.message));
  const help = "8 digits, shown on the Volistep box or by “volistep home --pair”.";
  const fields = [{ name: "code", label: "Pairing code", kind: "text", inputmode: "numeric", lowest: 1, help }];
  const heading = { title: "Pair this screen", lead: "This is needed only once. It keeps other people away from your data and your orthosis." };
  return { node: sheet(heading, problem && notice("bad", problem), form({ fields, label: "Pair", submit })) };
}

function qrCode(rows) {
  const size = rows.length + 8;
  const d = rows.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : ""))).join("");
  return svg("svg", { class: "qr", viewBox: `-4 -4 ${size} ${size}`, role: "img", "aria-label": "QR code for pairing" }, svg("path", { d }));
}

export async function pairing() {
  const { network, local, paired } = await request("GET", "pairing");
  const heading = { title: "Tablets", back: "/therapist" };
  if (!network) {
    return { node: sheet(heading, notice("info", "Volistep serves only this machine. To use a tablet, start it with “--listen 0.0.0.0”.")) };
  }
  const shown = h("div", { role: "status" });
  async function showCode() {
    const { code, url, qr, minutes } = await request("POST", "pairing");
    const words = [
      h("p", {}, `Scan this with the tablet, or open ${url} there and enter:`),
      h("strong", { class: "code" }, `${code.slice(0, 4)} ${code.slice(4)}`),
      h("p", { class: "small" }, `It works once, within ${minutes} minutes.`),
    ];
    put(shown, h("div", { class: "card contact" }, qrCode(qr), h("div", { class: "stack" }, words)));
  }
  async function unpair() {
    await request("DELETE", "pairing");
    toast("No tablet is paired now.");
    go("/therapist");
  }
  const node = sheet(
    { ...heading, lead: paired ? `${counted(paired, "browser")} paired.` : "None is paired yet." },
    shown,
    !local && notice("info", "A new code can be shown only on the Volistep box itself."),
    actions(local && button("Show a pairing code", showCode, { primary: true }), paired > 0 && button("Unpair all", unpair, { danger: true })),
  );
  return { node };
}
