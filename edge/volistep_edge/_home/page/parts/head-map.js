import { svg } from "../dom.js";

const SCALE = 146;
const MARKS = { good: "M-7 0l5 5 9-10", waiting: "M-7 0h.1M0 0h.1M7 0h.1" };
const POOR_MARK = "M0-6v7M0 8v.1";

/** A head from above, so that the wearer's left is on the left. Shape and mark tell a verdict, not colour alone. */
export function headMap(electrodes) {
  const placed = electrodes.filter((each) => "x" in each);
  const size = placed.length > 20 ? 0.5 : placed.length > 10 ? 0.7 : 1;
  const good = electrodes.filter((each) => each.verdict === "good").length;
  const side = (x, y, text) => svg("text", { class: "side", x, y }, text);
  return svg(
    "svg",
    { class: "head", viewBox: "-205 -190 410 372", role: "img", "aria-label": `${good} of ${electrodes.length} electrodes are good` },
    svg("path", { class: "skin", d: "M-20-143 0-166 20-143M-146-24c-22-6-22 54 0 48M146-24c22-6 22 54 0 48" }),
    svg("circle", { class: "skin", r: 148 }),
    side(0, -175, "Front"),
    side(-178, -38, "Left"),
    side(176, -38, "Right"),
    placed.map(({ name, verdict, x, y }) =>
      svg(
        "g",
        { class: verdict in MARKS ? verdict : "poor", transform: `translate(${x * SCALE} ${-y * SCALE - 10}) scale(${size})` },
        verdict in MARKS ? svg("circle", { r: 16 }) : svg("polygon", { points: "0,-20 20,15 -20,15" }),
        svg("path", { d: MARKS[verdict] ?? POOR_MARK }),
        svg("text", { y: 31 }, name),
      ),
    ),
  );
}
