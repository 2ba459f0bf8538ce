import { h, put, whenChanged } from "../dom.js";
import { reportStimulus, send } from "../live.js";
import { cuePanel } from "../parts/cue.js";
import { metronome } from "../parts/metronome.js";

const WORDS = { slow: "Slow", normal: "Normal", fast: "Fast" };

export default function metronomeView() {
  const cue = cuePanel();
  const words = h("div", { class: "cue-words", "aria-live": "polite" });
  // The beat passes from side to side, so it can be followed without hearing, and nothing flashes.
  const sides = h("div", { class: "sides", "aria-hidden": "true" }, h("span"), h("span"));
  const beat = h("div", { class: "beat", hidden: true }, sides, words);
  const showTempo = whenChanged((tempo) =>
    put(words, h("strong", {}, tempo ? WORDS[tempo.tone] : "Listen"), h("p", {}, tempo ? `${Math.round(60 * tempo.beat_hz)} steps a minute` : "One step at each beat")),
  );
  let reported;

  function onHeard(tempo, timeMs) {
    if (tempo !== reported) reportStimulus(tempo.cue, tempo.tone, timeMs, true);
    reported = tempo;
    showTempo(tempo);
    sides.dataset.side = sides.dataset.side === "left" ? "right" : "left";
  }
  const player = metronome(onHeard, () => send({ type: "silent" }));

  function showCue(next) {
    const isBeat = next.symbol === "beat";
    [cue.node.hidden, beat.hidden] = [isBeat, !isBeat];
    if (isBeat) return player.play({ ...next.detail, cue: next.id });
    player.stop();
    showTempo(null);
    cue.show(next);
  }
  return { node: h("div", { class: "view cues" }, cue.node, beat), showCue, close: player.stop };
}
