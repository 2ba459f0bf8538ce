// Chooses the screen. A screen is a function from the address's parts to { node, update?, close?, isStale? }.

import { request } from "./api.js";
import { go, h, put } from "./dom.js";
import { connect, live } from "./live.js";
import { link, notice, sheet } from "./parts/controls.js";
import { updateHeader } from "./parts/header.js";
import { contact } from "./screens/contact.js";
import { cutOff, exercise } from "./screens/exercise.js";
import { finish, summary } from "./screens/finish.js";
import { headset } from "./screens/headset.js";
import { history } from "./screens/history.js";
import { orthosis } from "./screens/orthosis.js";
import { pair, pairing } from "./screens/pairing.js";
import { result } from "./screens/result.js";
import { settings, wearerData } from "./screens/settings.js";
import { therapist } from "./screens/therapist.js";
import { introduction, today } from "./screens/today.js";
import { training, trainingProgress } from "./screens/training.js";
import { newWearer, welcome } from "./screens/welcome.js";
import { installStop } from "./stop.js";

const IN_A_VISIT = { contact, today, start: introduction, result, training, finish };
const ANY_TIME = {
  "": welcome,
  new: newWearer,
  headset,
  summary,
  therapist,
  history,
  settings,
  data: wearerData,
  orthosis,
  pairing,
};

const main = document.getElementById("screen");
let shown = { key: null };
let lastResult;

async function show(key, make) {
  shown.close?.();
  const mine = (shown = { key });
  let screen;
  try {
    screen = await make();
  } catch (error) {
    const action = link("/", "Back to the start", { primary: true });
    screen = { node: sheet({ title: "That did not work" }, notice("bad", error.message), h("p", {}, action)) };
  }
  if (shown !== mine) return screen.close?.();
  Object.assign(mine, screen);
  put(main, screen.node);
  main.scrollTo(0, 0);
  const heading = main.querySelector("h1");
  document.title = `${heading.textContent} – Volistep`;
  heading.focus({ preventScroll: true });
  if (live.state) screen.update?.(live.state);
}

function route() {
  updateHeader(live);
  if (!live.state) return;
  const { visit } = live.state;
  const serial = visit?.result?.serial ?? null;
  if (serial && lastResult !== undefined && serial !== lastResult) location.hash = "/result";
  lastResult = serial;

  const [name = "", ...parts] = location.hash.slice(2).split("/");
  const known = visit ? { ...ANY_TIME, ...IN_A_VISIT } : ANY_TIME;
  let [key, screen] = [`${location.hash} ${visit?.id} ${serial}`, Object.hasOwn(known, name) ? known[name] : welcome];
  if (visit?.run && !live.isOnline) [key, screen] = ["cut off", cutOff];
  else if (visit?.run) [key, screen] = ["exercise", exercise];
  else if (visit?.training) [key, screen] = ["training", trainingProgress];
  if (key === shown.key && !shown.isStale?.(live.state)) shown.update?.(live.state);
  else show(key, () => screen(live.state, ...parts));
}

async function begin() {
  installStop();
  if (!(await request("GET", "session")).admitted) return show("pair", pair);
  if (location.hash.startsWith("#/pair/")) go("/");
  addEventListener("hashchange", route);
  // What unfolds below the edge of a small screen would seem not to have opened.
  main.addEventListener("toggle", ({ target }) => target.open && target.scrollIntoView({ block: "nearest" }), true);
  connect(async () => {
    route();
    if (live.isOnline) return;
    const session = await request("GET", "session").catch(() => null);
    if (session?.admitted === false) location.reload(); // it was unpaired
  });
}

begin();
