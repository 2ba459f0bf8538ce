import { request } from "../api.js";
import { h, put, whenChanged } from "../dom.js";
import { live } from "../live.js";
import { actions, button, choice, link, notice, sheet } from "../parts/controls.js";
import { counted } from "../parts/format.js";
import { icon } from "../parts/icons.js";
import { wakeSound } from "../sound.js";
import { silenceNotice } from "./contact.js";
import { flashingWarning } from "./flashing.js";

const TRAINING = { name: "training", title: "Training", summary: "Volistep learns from your recordings while you rest." };
const MENU_TRAINING = { name: "menu-training", title: "Menu training", summary: "Volistep learns to read your choices.", to: "/training/menu" };

function entry(visit, name) {
  if (name === MENU_TRAINING.name) return MENU_TRAINING;
  if (name === TRAINING.name) return { ...TRAINING, to: "/training" };
  const found = visit.exercises.find((each) => each.name === name);
  return { ...found, to: !found.obstacle && `/start/${name}` };
}

/** The first step of today's plan that is still to do. */
export function nextStep(visit) {
  const step = visit.plan.find((each) => !each.done);
  return step && entry(visit, step.name);
}

function contactWarning() {
  const node = h("div", { role: "status" });
  const draw = whenChanged(([isSilent, isPoor]) => {
    const poor = notice("warn", "An electrode has poor contact. ", h("a", { href: "#/contact" }, "See which one"));
    put(node, isSilent ? silenceNotice() : isPoor && poor);
  });
  return { node, update: ({ visit }) => draw([visit.is_silent, visit.contact.electrodes.some((each) => each.advice)]) };
}

export function today({ visit }) {
  const next = nextStep(visit);
  const row = (name, mark, done) => {
    const { title, summary, obstacle, to, minutes } = entry(visit, name);
    const tag = done ? "Done" : name === next?.name ? "Next" : minutes && `${minutes} min`;
    return choice({ mark, title, detail: obstacle || summary, to, tag, primary: name === next?.name });
  };
  const planned = visit.plan.map(({ name, done }, index) => row(name, done ? icon("check") : index + 1, done));
  const menuTraining = visit.exercises.some((each) => each.flashes) ? [MENU_TRAINING] : [];
  const others = [...visit.exercises, TRAINING, ...menuTraining].filter(({ name }) => !visit.plan.some((step) => step.name === name));
  const warning = contactWarning();
  const node = sheet(
    { title: next ? "Today’s plan" : "Today’s plan is done", back: "/contact", step: "Exercises" },
    warning.node,
    h("div", { class: "choices" }, planned),
    h("details", {}, h("summary", {}, "Other exercises"), h("div", { class: "choices" }, others.map(({ name }) => row(name, icon("wave"))))),
    actions(link("/finish", "Finish the visit", { primary: !next })),
  );
  return { node, update: warning.update };
}

export function introduction({ visit, orthosis }, name) {
  const exercise = visit.exercises.find((each) => each.name === name);
  if (!exercise) throw new Error("That exercise is not on offer.");
  if (exercise.flashes && !visit.wearer.accepts_flashing) {
    return { node: flashingWarning(visit.wearer), isStale: (state) => state.visit.wearer.accepts_flashing };
  }
  const start = (withOrthosis) => () => {
    wakeSound();
    return request("POST", "visit/exercise", { name, orthosis: withOrthosis, page: live.state.page });
  };
  const hasOrthosis = orthosis && exercise.may_move_orthosis;
  const offersOrthosis = hasOrthosis && !exercise.orthosis_obstacle;
  const warning = contactWarning();
  const isGeneric = visit.model === "generic" && exercise.needs_model;
  const node = sheet(
    { title: exercise.title, lead: `${exercise.summary} About ${counted(exercise.minutes, "minute")}.`, back: "/today", step: "Exercises" },
    warning.node,
    exercise.flashes && notice("warn", "This flashes. Do not start if you are at risk of seizures. ", exercise.caution),
    h("ol", { class: "card instructions" }, exercise.instructions.map((text) => h("li", {}, text))),
    isGeneric && notice("info", "This uses a general decoder, made from other people. One of your own will follow you better."),
    hasOrthosis && !offersOrthosis && h("p", { class: "small" }, exercise.orthosis_obstacle),
    actions(
      button(offersOrthosis ? "Start on the screen only" : "Start", start(false), { primary: true }),
      offersOrthosis && button("Start with the orthosis", start(true), { icon: "orthosis" }),
    ),
  );
  return { node, update: warning.update };
}
