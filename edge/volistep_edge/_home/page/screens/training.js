import { request } from "../api.js";
import { h, put, whenChanged } from "../dom.js";
import { actions, bar, button, guarded, link, notice, sheet } from "../parts/controls.js";

const STEPS = {
  preparing: "Gathering your recordings",
  learning: "Learning your patterns",
  checking: "Testing what it has learnt",
  comparing: "Deciding whether to use it",
};

function elsewhere(path) {
  const upload = guarded(async () => {
    const [file] = picker.files;
    if (file) await request("PUT", `${path}/model`, file).finally(() => (picker.value = ""));
  });
  const picker = h("input", { type: "file", accept: ".onnx,.tflite", hidden: true, onchange: upload });
  const steps = [
    "Download the recordings, and give them to your therapist.",
    "They train on a computer, with the command that is in the download.",
    "Choose the model file that comes back.",
  ];
  return h(
    "div",
    { class: "stack" },
    h("ol", { class: "card instructions" }, steps.map((text) => h("li", {}, text))),
    actions(
      button("Download the recordings", () => request("GET", `${path}/recordings`), { icon: "download" }),
      button("Choose a model file", () => picker.click(), { icon: "upload" }),
      picker,
    ),
  );
}

const IMAGERY = {
  path: "visit",
  title: "Training",
  reads: "what you imagine",
  nothingNew: "Do the calibration, or follow the cues on the screen, first.",
};
const MENU = { path: "visit/menu", title: "Menu training", reads: "which word you look at", nothingNew: "Set up the speed menu first." };

export function training({ visit }, task) {
  const isMenu = task === "menu";
  const { path, title, reads, nothingNew } = isMenu ? MENU : IMAGERY;
  const heading = { title, back: "/today", step: "Exercises" };
  if (!visit.trains_here) {
    const meanwhile = !isMenu && visit.model && actions(link("/start/cue-paced", "Practise in the meantime", { primary: true }));
    return { node: sheet({ ...heading, lead: "This Volistep needs another computer to learn from your recordings." }, elsewhere(path), meanwhile) };
  }
  const lead = `Volistep learns from all your recordings so far, and makes your decoder: the part that reads ${reads}.`;
  const node = sheet(
    { ...heading, lead },
    (isMenu ? visit.has_new_menu_runs : visit.has_new_runs)
      ? actions(button("Start training", () => request("POST", `${path}/training`), { primary: true }))
      : notice("info", `There is nothing new to learn from. ${nothingNew}`),
    h("details", {}, h("summary", {}, "Train on another computer"), elsewhere(path)),
  );
  return { node };
}

export function trainingProgress() {
  const [progress, step, clock] = [bar("Training"), h("strong", { role: "status" }), h("p", { class: "small" })];
  const showStep = whenChanged((name) => put(step, `${STEPS[name]}…`));
  function update({ visit }) {
    const { share, seconds } = visit.training;
    showStep(visit.training.step);
    progress.set(share);
    put(clock, `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")} so far`);
  }
  const node = sheet(
    { title: "Volistep is learning", lead: "You can rest. This may take a few minutes.", step: "Exercises" },
    h("div", { class: "card stack" }, step, progress.node, clock),
    actions(button("Cancel", () => request("DELETE", "visit/training"))),
  );
  return { node, update };
}
