import { h } from "../dom.js";
import { actions, link, notice, sheet } from "../parts/controls.js";
import { number, outOf } from "../parts/format.js";
import { scoreTiles, tiles } from "../parts/scores.js";
import { nextStep, today } from "./today.js";

export const VERDICTS = { good: "Good enough to drive", practise: "More practice will help", chance: "No better than chance" };
export const MENU_VERDICTS = { ...VERDICTS, good: "Good enough for the menu" };
const VERDICT_TITLES = { ...VERDICTS, good: "Volistep can tell your tries from rest", chance: "Volistep cannot read you yet" };
const MENU_VERDICT_TITLES = { ...VERDICT_TITLES, good: "Volistep can tell which word you look at" };
const DECISIONS = {
  first: ["good", "Your own decoder is ready, and will be used from now on."],
  better: ["good", "The new decoder did at least as well as your last one, so it will be used from now on."],
  newer: ["good", "The new decoder has learnt from more of your tries, and will be used from now on."],
  weaker: ["info", "Your last decoder did better in its test, so you keep it."],
  worse: ["info", "Your last decoder did better on your newest tries, so you keep it."],
  untested: ["info", "There were no fresh tries to compare it on, so you keep your last decoder."],
  chance: ["warn", "This decoder did no better than guessing, so it will not be used. That is common at first. Check the headset, and calibrate again when you are rested."],
};

const AFTER_MENU_CALIBRATION = { to: "/training/menu", title: "Menu training" };
const AFTER_MENU_TRAINING = { to: "/start/menu", title: "Choose a speed" };

function onward(visit, next = nextStep(visit)) {
  return [
    next?.to ? link(next.to, `Next: ${next.title}`, { primary: true }) : link("/finish", "Finish the visit", { primary: true }),
    link("/today", "Today’s plan"),
  ];
}

function ofExercise(visit, { exercise, title, outcome, fault, scores, with_orthosis: withOrthosis }) {
  const disarmed = withOrthosis && "The orthosis is disarmed. ";
  const again = [link(`/start/${exercise}`, "Start again", { primary: true }), link("/today", "Today’s plan")];
  if (fault) {
    const advice = notice("bad", h("strong", {}, "The exercise has stopped. ", disarmed), h("p", {}, fault.advice));
    return sheet({ title: fault.title, step: "Exercises" }, advice, actions(again));
  }
  const isDone = outcome === "completed";
  const lead = [isDone && `You have finished “${title}”. `, disarmed, scores.minutes > 0 && "What you did is saved."];
  const next = exercise === "menu-calibration" ? AFTER_MENU_CALIBRATION : undefined;
  const isUneven = scores.menu?.spoiled_flashes > scores.menu?.flashes / 5;
  const uneven = isUneven && notice("warn", "This screen often flashed late, and those flashes were left out. Close other apps, or try another device.");
  const isUnfelt = scores.paced?.measured === 0;
  const unfelt = isUnfelt && notice("warn", "The headset felt too few steps to measure. Check that it sits firmly. Very soft steps can be missed.");
  return sheet({ title: isDone ? "Well done" : "Stopped", lead, step: "Exercises" }, uneven, unfelt, scoreTiles(scores), actions(isDone ? onward(visit, next) : again));
}

function ofTraining(visit, { task, findings, problem }) {
  const isMenu = task === "menu";
  if (!findings) {
    const back = actions(link(isMenu ? "/training/menu" : "/training", "Back to training", { primary: true }), link("/today", "Today’s plan"));
    return sheet({ title: "No new decoder was made", step: "Exercises" }, notice("bad", problem), back);
  }
  const { verdict, decision, scores, comparison } = findings;
  const compared = comparison && `On trials that neither had seen, the new AUC is ${number(comparison.new.auc, 2)}, and the former ${number(comparison.former.auc, 2)}.`;
  return sheet(
    { title: (isMenu ? MENU_VERDICT_TITLES : VERDICT_TITLES)[verdict], step: "Exercises" },
    notice(...DECISIONS[decision]),
    !isMenu && tiles([
      ["Movements read in its test", outOf(scores.hits, scores.imagery_periods)],
      ["False starts in its test", number(scores.false_starts)],
    ]),
    h("details", {}, h("summary", {}, "Details for the therapist"), h("div", { class: "stack" }, [findings.verdict_text, compared, ...findings.warnings].map((text) => text && h("p", {}, text)))),
    actions(verdict === "chance" ? [link(isMenu ? "/start/menu-calibration" : "/start/calibration", "Calibrate again", { primary: true }), link("/today", "Today’s plan")] : onward(visit, isMenu ? AFTER_MENU_TRAINING : undefined)),
  );
}

export function result(state) {
  const { visit } = state;
  if (!visit.result) return today(state);
  return { node: (visit.result.kind === "exercise" ? ofExercise : ofTraining)(visit, visit.result) };
}
