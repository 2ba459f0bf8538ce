// The history across days. Printed, it is the therapist's report.

import { request } from "../api.js";
import { h } from "../dom.js";
import { barChart } from "../parts/chart.js";
import { actions, button, notice } from "../parts/controls.js";
import { counted, day, moment, number, outOf, percent, shortDay } from "../parts/format.js";
import { menuScores, pacedScores, selfPacedScores } from "../parts/scores.js";
import { MENU_VERDICTS, VERDICTS } from "./result.js";
import { wearerSheet } from "./therapist.js";

const OUTCOMES = { open: "under way", interrupted: "interrupted", stopped: "stopped early", fault: "ended by a fault" };
const RATINGS = ["presence", "ownership", "agency"];
const COLUMNS = {
  Minutes: (each) => number(each.minutes, 1),
  Steps: (each) => (each.rest_minutes || each.steps ? each.steps : number(null)),
  Hits: (each) => outOf(each.hits, each.cues),
  "False starts": (each) => (each.rest_minutes ? `${each.false_starts} in ${number(each.rest_minutes, 1)} min` : number(null)),
  "Good signal": (each) => percent(each.signal_quality),
};
const KEY =
  "Hits are cues to move that were answered with that movement. False starts are counted during cued rest, where nothing " +
  "is allowed to move an orthosis. Steps of a continuous walk are estimated from its length. Good signal is the share of " +
  "time with every electrode good. Trials with modified feedback count towards no score. Volistep is research software, " +
  "not a medical device, and these figures are not a clinical assessment.";

function charts(visits) {
  const days = [...new Set(visits.map((visit) => visit.started.slice(0, 10)))].map((date) =>
    visits.filter((visit) => visit.started.startsWith(date)),
  );
  const total = (group, name) => group.reduce((sum, visit) => sum + visit[name], 0);
  const ratio = (above, below) => (group) => (total(group, below) ? total(group, above) / total(group, below) : null);
  const points = (measure) => days.map((group) => [shortDay(group[0].started), measure(group)]);
  return h(
    "div",
    { class: "charts" },
    barChart("Minutes a day", points((group) => total(group, "minutes")), number, 10),
    barChart("Hit rate", points(ratio("hits", "cues")), percent, 1),
    barChart("False starts a minute", points(ratio("false_starts", "rest_minutes")), (value) => number(value, 1), 2),
  );
}

function runRow(label, marks, scores) {
  const cells = Object.entries(COLUMNS).map(([name, cell]) => h("td", { "data-label": name }, cell(scores)));
  return h("tr", {}, h("th", { scope: "row" }, label, marks.filter(Boolean).map((mark) => h("small", {}, mark))), cells);
}

function facts(visit) {
  const { embodiment: index } = visit;
  const rated = RATINGS.filter((name) => visit[name]);
  const used = (model) => (["first", "better", "newer"].includes(model.decision) ? "put to use" : "not used");
  const listed = (scores) => scores.map(([label, value]) => `${label}: ${value}`).join(" · ");
  const pairs = [
    ...Object.entries(visit.self_paced).map(([mode, scores]) => [
      `Self-paced, ${mode}`,
      listed(selfPacedScores(scores)),
    ]),
    visit.paced && ["Walking to the beat", listed([...pacedScores(visit.paced), ["Steps labelled", visit.paced.labelled_steps]])],
    visit.menu && ["Speed menu", listed(menuScores(visit.menu))],
    ...visit.models.map((model) => {
      const [term, verdicts] = model.task === "menu" ? ["New menu decoder", MENU_VERDICTS] : ["New decoder", VERDICTS];
      return [term, `${verdicts[model.verdict]} (cross-validated AUC ${number(model.scores.auc, 2)}); ${used(model)}`];
    }),
    rated.length > 0 && ["Ratings, of 7", rated.map((name) => `${name} ${visit[name]}`).join(" · ")],
    index && [
      "Embodiment index",
      `${number(index.index_uv2, 1)} µV² at ${index.channels.join(", ")}, from ${index.contradicted} contradicted and ${index.agreed} agreed trials`,
    ],
    ...visit.faults.map(({ time, reason }) => ["Fault", `${time.slice(11, 16)}, ${reason}`]),
    visit.notes && ["Wearer’s note", visit.notes],
  ].filter(Boolean);
  return pairs.length > 0 && h("dl", { class: "facts" }, pairs.map(([term, text]) => [h("dt", {}, term), h("dd", {}, text)]));
}

function visitCard(visit) {
  const tags = [visit.stage, visit.simulated && "simulated", OUTCOMES[visit.outcome]].filter(Boolean);
  const rows = visit.runs.map((run) => {
    const modified = run.exercise === "modified" && `modified feedback on ${counted(run.modified_trials, "trial")}`;
    return runRow(run.title, [run.with_orthosis && "with the orthosis", modified, OUTCOMES[run.outcome]], run);
  });
  const head = h("tr", {}, ["Exercise", ...Object.keys(COLUMNS)].map((name) => h("th", { scope: "col" }, name)));
  return h(
    "section",
    { class: "card visit" },
    h("h3", {}, moment(visit.started), tags.map((tag) => [" ", h("span", { class: "tag" }, tag)])),
    rows.length ? h("table", {}, h("thead", {}, head), h("tbody", {}, rows), rows.length > 1 && h("tfoot", {}, runRow("Whole visit", [], visit))) : h("p", {}, "No exercise was begun."),
    facts(visit),
  );
}

function settingsLine({ fields, settings, flashing_accepted: accepted }) {
  const told = fields.filter((field) => field.group === "Movement");
  const value = (field) => field.choices[settings[field.name]] ?? `${settings[field.name]} ${field.unit}`;
  const walk = settings.menu_starts_walk ? `starts a walk of ${settings.menu_bout_s} seconds` : "starts no walk";
  const menu = `${settings.slowest_speed} to ${settings.fastest_speed}; ${walk}; flashing warning ${accepted ? `accepted ${day(accepted)}` : "not accepted"}`;
  const pairs = [...told.map((field) => [field.label, value(field)]), ["Speed menu", settings.flashing_menu ? menu : "Not offered"]];
  return h("dl", { class: "card facts" }, pairs.map(([term, text]) => [h("dt", {}, term), h("dd", {}, text)]));
}

export async function history(_state, id) {
  const wearer = await request("GET", `wearers/${id}`);
  const { visits } = wearer;
  if (!visits.length) return { node: wearerSheet(wearer, "history", notice("info", "No visits yet. Each one will appear here.")) };
  const real = visits.filter((visit) => !visit.simulated);
  const node = wearerSheet(
    wearer,
    "history",
    h("p", {}, `Volistep report: ${counted(visits.length, "visit")}, ${day(visits[0].started)} to ${day(visits.at(-1).started)}`),
    actions(
      button("Print the report", () => print(), { icon: "print" }),
      button("Download CSV", () => request("GET", `wearers/${id}/csv`), { icon: "download" }),
    ),
    h("h2", {}, real.length ? "Latest days" : "Latest days (simulated)"),
    charts(real.length ? real : visits),
    h("h2", {}, "Visits"),
    [...visits].reverse().map(visitCard),
    h("h2", {}, "Settings now"),
    settingsLine(wearer),
    wearer.notes && [h("h2", {}, "Therapist’s notes"), h("p", { class: "card typed" }, wearer.notes)],
    h("p", { class: "small" }, KEY),
  );
  return { node };
}
