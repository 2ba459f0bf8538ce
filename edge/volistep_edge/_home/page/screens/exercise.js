import { h, put, whenChanged } from "../dom.js";
import { send } from "../live.js";
import { controllerState } from "../parts/controller.js";
import { actions, bar, button, notice, sheet } from "../parts/controls.js";
import { play } from "../sound.js";

const WAITING = {
  connecting: "Getting ready…",
  settling: "Rest with your eyes open for a little while. Volistep is getting used to today’s signal…",
  ending: "Stopping and saving…",
};

const answer = (cue, choice) => send({ type: "answer", cue: cue.id, choice });

/** Arming takes two presses on two buttons, so no double tap can do it. */
function armingPanel(isSimulated) {
  const controller = controllerState();
  const problem = h("div", { role: "alert" });
  let cue;
  const arm = button("Arm the orthosis", () => answer(cue, "arm"), { primary: true, icon: "orthosis" });
  const ready = button("I am supported and ready", () => {
    ready.ariaPressed = String(ready.ariaPressed !== "true");
    refresh();
  }, { icon: "check" });
  ready.ariaPressed = "false";
  function refresh() {
    arm.disabled = ready.ariaPressed !== "true";
    arm.ariaBusy = cue.choices.arm ? null : "true";
  }
  const showProblem = whenChanged((text) => put(problem, text && notice("warn", text)));
  const node = h(
    "div",
    { class: "view arming" },
    h("h2", {}, "Once armed, the orthosis can move your leg"),
    h("p", {}, "Hold your support, or sit, as your therapist showed you. Keep the Stop button within reach."),
    isSimulated && notice("warn", "The simulated wearer will move this orthosis. Nobody should be wearing it."),
    controller.node,
    problem,
    actions(ready, arm),
  );
  function update(state) {
    ({ cue } = state.visit.run);
    controller.update(state.orthosis);
    showProblem(cue.text);
    refresh();
  }
  return { node, update };
}

/** In place of an exercise that can no longer be seen: a stale cue or figure would mislead. */
export function cutOff() {
  const advice = "If the orthosis is still moving, press its own stop button. Then sit down, and check the Volistep box and the Wi-Fi.";
  return { node: sheet({ title: "The connection is lost" }, notice("bad", advice)) };
}

export async function exercise({ visit }) {
  const view = (await import(`../views/${visit.run.view}.js`)).default();
  const arming = armingPanel(visit.simulated);
  const [progress, count, body, choices] = [bar("Progress"), h("span"), h("div", { class: "body" }), actions()];
  const heading = h("h1", { tabindex: -1 }, visit.run.title);
  const node = h("div", { class: "exercise" }, h("div", { class: "title" }, heading, count, progress.node), body, choices);
  const awake = navigator.wakeLock?.request("screen").catch(() => null);

  let isOver = false;
  function closeView() {
    if (!isOver) view.close?.();
    isOver = true;
  }

  const showPhase = whenChanged(([phase, isMine]) => {
    const text = isMine ? WAITING[phase] : "This exercise is running on another screen. Stop works here too.";
    put(body, text ? h("p", { class: "view waiting", role: "status" }, text) : phase === "arming" ? arming.node : view.node);
    put(choices);
    if (phase === "ending") closeView();
    heading.focus();
  });
  const showCount = whenChanged(([done, total]) => {
    put(count, total > 0 && `${done} of ${total} done`);
    progress.set(total ? done / total : 0);
  });

  let cueId;
  function showCue(cue) {
    cueId = cue.id;
    requestAnimationFrame(() => {
      if (isOver) return; // nothing may begin to flash or sound now
      const hadChoices = choices.hasChildNodes();
      view.showCue(cue);
      play(cue.sound);
      put(choices, Object.entries(cue.choices).map(([key, label], index) => button(label, () => answer(cue, key), { primary: !index })));
      (choices.firstChild ?? (hadChoices ? heading : null))?.focus();
      // The next frame begins as this one reaches the screen.
      requestAnimationFrame((frameMs) => send({ type: "shown", cue: cue.id, page_s: frameMs / 1000 }));
    });
  }

  function update(state) {
    const { run } = state.visit;
    showPhase([run.phase, run.is_mine]);
    showCount(run.progress);
    if (!run.is_mine) return;
    if (run.phase === "arming") arming.update(state);
    if (run.phase !== "running") return;
    view.update?.(run);
    if (run.cue.id !== cueId) showCue(run.cue);
  }

  async function close() {
    closeView();
    (await awake)?.release();
  }
  return { node, update, close };
}
