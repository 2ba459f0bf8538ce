import { h } from "../dom.js";
import { number, outOf, percent, seconds } from "./format.js";

export const tiles = (pairs) =>
  h("dl", { class: "tiles" }, pairs.filter(Boolean).map(([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value))));

/** The self-paced scores that apply to one mode, as pairs of label and value. */
export const selfPacedScores = (scores) =>
  [
    ["Goals reached", outOf(scores.successes, scores.trials)],
    scores.completion_s != null && ["Time to the goal", seconds(scores.completion_s)],
    scores.stops_per_trial != null && ["Stops per try", number(scores.stops_per_trial, 1)],
    scores.longest_walk_s != null && ["Longest walk", seconds(scores.longest_walk_s)],
    scores.step_interval_s != null && ["Time between steps", seconds(scores.step_interval_s)],
    scores.alternation != null && ["Left and right in turn", percent(scores.alternation)],
  ].filter(Boolean);

export const menuScores = (menu) =>
  [
    menu.offered > 0 && ["Choices made", outOf(menu.choices, menu.offered)],
    menu.choice_s != null && ["Time to choose", seconds(menu.choice_s)],
    menu.speed && ["Speed chosen", menu.speed],
    ["Flashes left out", outOf(menu.spoiled_flashes, menu.flashes)],
    menu.jitter_ms != null && ["Flash timing (jitter)", `±${number(menu.jitter_ms, 1)} ms`],
  ].filter(Boolean);

export const pacedScores = (paced) => [
  ["Changes of beat measured", outOf(paced.measured, paced.changes)],
  ["Time to settle into a beat", seconds(paced.adaptation_s)],
  ["Steps to settle into a beat", number(paced.adaptation_steps, 1)],
];

/** What a wearer is shown of an exercise or a visit. */
export function scoreTiles(scores) {
  if (!scores.minutes) return null;
  return tiles([
    ["Minutes", number(scores.minutes, 1)],
    scores.rest_minutes > 0 || scores.steps > 0 ? ["Steps", scores.steps] : scores.cued_trials > 0 && ["Cues followed", scores.cued_trials],
    scores.cues > 0 && ["Movements read", outOf(scores.hits, scores.cues)],
    ...Object.values(scores.self_paced).flatMap(selfPacedScores),
    ...(scores.menu ? menuScores(scores.menu) : []),
    ...(scores.paced ? pacedScores(scores.paced) : []),
    scores.rest_minutes > 0 && ["False starts at rest", scores.false_starts],
    scores.signal_quality != null && ["Good signal", percent(scores.signal_quality)],
  ]);
}
