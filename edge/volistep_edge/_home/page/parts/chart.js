import { h, svg } from "../dom.js";

const [WIDTH, HEIGHT, MOST_BARS] = [300, 96, 7];

/** The latest days as bars, each with its value written on it. `points` are [label, value or null]. */
export function barChart(title, points, format, least) {
  const shown = points.slice(-MOST_BARS);
  const top = Math.max(least, ...shown.map(([, value]) => value ?? 0));
  const slot = WIDTH / Math.max(shown.length, 4);
  const spoken = shown.map(([label, value]) => `${label}: ${format(value)}`).join(", ");
  const bars = shown.map(([label, value], index) => {
    const [x, height] = [(index + 0.5) * slot, ((value ?? 0) / top) * HEIGHT];
    return [
      svg("rect", { x: x - 14, y: HEIGHT - height, width: 28, height, rx: 3 }),
      svg("text", { class: "value", x, y: HEIGHT - height - 6 }, format(value)),
      svg("text", { x, y: HEIGHT + 17 }, label),
    ];
  });
  const drawing = { viewBox: `0 -22 ${WIDTH} ${HEIGHT + 44}`, role: "img", "aria-label": spoken };
  return h("figure", { class: "card chart" }, h("figcaption", {}, title), svg("svg", drawing, bars, svg("path", { d: `M0 ${HEIGHT}H${WIDTH}` })));
}
