// Every class of cue has the one sound "cue", so that no decoder can learn the loudspeaker.

const NOTES_HZ = { ready: [440], cue: [660], done: [523, 659, 784] };
const NOTE_S = 0.18;

let audio;

/** Browsers allow sound only after this has been called from a touch or a key. */
export function wakeSound() {
  audio ??= new AudioContext();
  audio.resume();
}

export function play(name) {
  if (audio?.state !== "running") return;
  NOTES_HZ[name]?.forEach((frequency, index) => {
    const start = audio.currentTime + index * NOTE_S;
    const tone = new OscillatorNode(audio, { frequency });
    const loudness = new GainNode(audio, { gain: 0 });
    loudness.gain.setValueAtTime(0, start).linearRampToValueAtTime(0.3, start + 0.01);
    loudness.gain.linearRampToValueAtTime(0, start + NOTE_S);
    tone.connect(loudness).connect(audio.destination);
    tone.start(start);
    tone.stop(start + NOTE_S);
  });
}
