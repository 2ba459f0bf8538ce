// A figure seen from its right side, on a path that slides by. It is drawn only while it moves.

import { svg } from "../dom.js";

const [GROUND, THIGH, SHIN, STRIDE, TILE] = [322, 62, 60, 66, 1200];
const FRAME_MS = 30;
const isCalm = matchMedia("(prefers-reduced-motion: reduce)");

const tree = (x, size) =>
  svg(
    "g",
    { transform: `translate(${x} 292) scale(${size})` },
    svg("path", { class: "trunk", d: "M0 0v-70" }),
    svg("path", { class: "leaves", d: "M-30-52a26 26 0 0 1-4-48 35 35 0 0 1 68 0 26 26 0 0 1-4 48z" }),
  );

function layer(draw) {
  return svg("g", {}, [-1, 0, 1, 2].map((copy) => svg("g", { transform: `translate(${copy * TILE})` }, draw())));
}

/** The knee of a leg from `hip` to `ankle`, bent forwards. */
function knee([hipX, hipY], [ankleX, ankleY]) {
  const reach = Math.min(Math.hypot(ankleX - hipX, ankleY - hipY), THIGH + SHIN - 0.01);
  const bend = Math.acos((THIGH ** 2 + reach ** 2 - SHIN ** 2) / (2 * THIGH * reach));
  const angle = Math.atan2(ankleY - hipY, ankleX - hipX) - bend;
  return [hipX + THIGH * Math.cos(angle), hipY + THIGH * Math.sin(angle)];
}

export function avatar() {
  const layers = [
    [0.15, layer(() => [
      svg("path", { class: "cloud", d: "M120 96a20 20 0 0 1 14-34 28 28 0 0 1 54-4 20 20 0 0 1 8 38zM720 70a16 16 0 0 1 12-27 22 22 0 0 1 42-3 16 16 0 0 1 6 30z" }),
      svg("path", { class: "hill", d: "M-1 240Q150 150 330 210T640 200 930 215 1201 240V300H-1z" }),
    ])],
    [0.6, layer(() => [tree(130, 1.15), tree(235, 0.75), tree(610, 1.3), tree(720, 0.8), tree(1000, 1)])],
    [1, layer(() => svg("path", { class: "stones", d: "M40 344h36M250 352h24M430 343h40M640 353h28M850 345h36M1060 351h24" }))],
  ];
  const limb = (name) => svg("path", { class: name });
  const side = (name) => ({ leg: limb(`leg ${name}`), shoe: limb(`shoe ${name}`), arm: limb(`arm ${name}`), hand: svg("circle", { class: "face", r: 8 }) });
  const sides = { left: side("far"), right: side("near") };
  const trunk = svg(
    "g",
    {},
    svg("path", { class: "neck", d: "M3-84v-18" }),
    svg("path", { class: "shirt", d: "M-19 4v-68a20 22 0 0 1 41 0l-2 68z" }),
    svg("circle", { class: "face", cx: 6, cy: -116, r: 21 }),
    svg("path", { class: "hair", d: "M-12-103a23 23 0 1 1 38-23c-9 2-18 0-23-3 1 12-5 21-15 26z" }),
    svg("circle", { class: "eye", cx: 18, cy: -117, r: 2 }),
  );
  const { left, right } = sides;
  const node = svg(
    "svg",
    { class: "avatar", viewBox: "280 30 240 336", preserveAspectRatio: "xMidYMax meet", role: "img" },
    layers[0][1],
    svg("rect", { class: "grass", x: -TILE, y: 276, width: 3 * TILE, height: 40 }),
    layers[1][1],
    svg("rect", { class: "path", x: -TILE, y: 304, width: 3 * TILE, height: 80 }),
    layers[2][1],
    svg(
      "g",
      { transform: "translate(400)" },
      svg("ellipse", { class: "shadow", cx: 6, cy: GROUND + 7, rx: 58, ry: 7 }),
      [left.arm, left.hand, left.leg, left.shoe, right.leg, right.shoe, trunk, right.arm, right.hand],
    ),
  );

  const feet = { left: 5, right: -5 }; // along the path
  let figure = { state: "stand" };
  let [step, wanted, frame, drawnMs] = [null, null, 0, 0];

  function draw(lift = 0) {
    const middle = (feet.left + feet.right) / 2;
    const spread = Math.abs(feet.left - feet.right) / 2;
    const hip = [0, GROUND - 8 - Math.sqrt((THIGH + SHIN - 1) ** 2 - spread ** 2)];
    trunk.setAttribute("transform", `translate(${hip})`);
    for (const [name, parts] of Object.entries(sides)) {
      const ankle = [feet[name] - middle, GROUND - 8 - (name === step?.side ? lift : 0)];
      const hand = [6 - ankle[0] * 0.8, hip[1] + 4 - Math.abs(ankle[0]) * 0.2];
      parts.leg.setAttribute("d", `M${hip}L${knee(hip, ankle)}L${ankle}`);
      parts.shoe.setAttribute("d", `M${ankle[0] - 4} ${ankle[1] + 7}h24`);
      parts.arm.setAttribute("d", `M1 ${hip[1] - 66}L${hand[0] * 0.45 - 5} ${hip[1] - 32}L${hand[0] - 1} ${hand[1] - 7}`);
      parts.hand.setAttribute("transform", `translate(${hand})`);
    }
    if (isCalm.matches) return;
    for (const [speed, group] of layers) group.setAttribute("transform", `translate(${-((middle * speed) % TILE)})`);
  }

  function nextStep(nowMs) {
    const behind = feet.left <= feet.right ? "left" : "right";
    const side = wanted ?? behind;
    const other = feet[side === "left" ? "right" : "left"];
    const goesOn = wanted || figure.state === "walk";
    wanted = null;
    if (!goesOn && Math.abs(feet.left - feet.right) <= 10) return null;
    return { side, from: feet[side], to: other + (goesOn ? STRIDE : -9), beganMs: nowMs };
  }

  function animate(nowMs) {
    step ??= nextStep(nowMs);
    frame = step ? requestAnimationFrame(animate) : 0;
    if (!step || nowMs - drawnMs < FRAME_MS) return;
    drawnMs = nowMs;
    const share = Math.min(1, (nowMs - step.beganMs) / (1000 * figure.step_s));
    const eased = 0.6 * share + 0.2 * (1 - Math.cos(Math.PI * share));
    feet[step.side] = step.from + (step.to - step.from) * eased;
    draw(15 * Math.sin(Math.PI * share));
    if (share === 1) step = null;
  }

  function update(next) {
    if (next.serial === figure.serial) return;
    figure = next;
    if (figure.state in feet) wanted = figure.state;
    node.setAttribute("aria-label", { stand: "The figure stands", walk: "The figure walks" }[figure.state] ?? `The figure steps with its ${figure.state} leg`);
    frame ||= requestAnimationFrame(animate);
  }

  draw();
  return { node, update, close: () => cancelAnimationFrame(frame) };
}
