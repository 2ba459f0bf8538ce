// Every class of cue has the one sound "cue", so that no decoder can learn the loudspeaker.

const NOTES_HZ = { ready: [440], cue: [660], done: [523, 659, 784] };
const NOTE_S = 0.18;

let audio;

/** Browsers allow sound only after this has been called from a touch or a key. */
export function wakeSound() {
  audio ??= new AudioContext();
  audio.resume();
}

export const runningAudio = () => (audio?.state === "running" ? audio : undefined);

/** `startS` is on the audio clock. */
export function note(frequency, startS, lengthS, output = audio.destination) {
  const tone = new OscillatorNode(audio, { frequency });
  const loudness = new GainNode(audio, { gain: 0 });
  loudness.gain.setValueAtTime(0, startS).linearRampToValueAtTime(0.3, startS + 0.01);
  loudness.gain.linearRampToValueAtTime(0, startS + lengthS);
  tone.connect(loudness).connect(output);
  tone.start(startS);
  tone.stop(startS + lengthS);
}

export function play(name) {
  if (runningAudio()) NOTES_HZ[name]?.forEach((frequency, index) => note(frequency, audio.currentTime + index * NOTE_S, NOTE_S));
}
