// Beats are scheduled ahead on the audio clock, so a busy page cannot make them uneven.

import { note, runningAudio } from "../sound.js";

const PITCH_HZ = { slow: 330, normal: 523, fast: 880 };
const BEAT_S = 0.09;
const AHEAD_S = 0.35;
const LEAD_S = 0.05;
const TICK_MS = 25;
const LONGEST_STALL_MS = 1500;

/** `onHeard(tempo, timeMs)` follows each beat out of the loudspeaker. `onSilent` says that none can come. */
export function metronome(onHeard, onSilent) {
  let tempo, audio, output, timer, nextS, movedMs, clockS;
  let scheduled = [];

  function tick() {
    const nowMs = performance.now();
    if (audio && audio.currentTime !== clockS) [clockS, movedMs] = [audio.currentTime, nowMs];
    if (!audio || !runningAudio() || nowMs - movedMs > LONGEST_STALL_MS) {
      stop();
      return onSilent();
    }
    nextS = Math.max(nextS, clockS + LEAD_S); // after a stall, missed beats are not made up
    if (nextS < clockS + AHEAD_S) {
      note(PITCH_HZ[tempo.tone], nextS, BEAT_S, output);
      scheduled.push({ tempo, startS: nextS });
      nextS += 1 / tempo.beat_hz;
    }
    // This pair of clocks takes in the output's delay, as far as the browser knows it.
    const { contextTime, performanceTime } = audio.getOutputTimestamp();
    while (performanceTime && scheduled[0]?.startS <= contextTime) {
      const beat = scheduled.shift();
      onHeard(beat.tempo, performanceTime - 1000 * (contextTime - beat.startS));
    }
  }

  /** A new tempo begins at the next beat that is not yet scheduled. */
  function play(next) {
    tempo = next;
    if (timer) return;
    audio = runningAudio();
    output = audio && new GainNode(audio);
    output?.connect(audio.destination);
    [nextS, movedMs] = [(audio?.currentTime ?? 0) + AHEAD_S, performance.now()];
    timer = setInterval(tick, TICK_MS);
  }

  function stop() {
    clearInterval(timer);
    output?.disconnect();
    [timer, output, scheduled] = [undefined, undefined, []];
  }
  return { play, stop };
}
