// The socket to the server. Answering each state is what keeps an exercise going, and an orthosis armed.

const SILENCE_MS = 2500;
const RETRY_MS = 1000;

export const live = { state: null, isOnline: false };
let socket;

export function send(message) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

/** Tells of a flash or a tone of that cue, at a time on `performance.now`'s clock. */
export function reportStimulus(cue, name, timeMs, isSure) {
  send({ type: "stimulus", cue, name, page_s: timeMs / 1000, is_sure: isSure });
}

export function connect(onChange) {
  const mine = (socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/live`));
  let watchdog = setTimeout(giveUp, 2 * SILENCE_MS);

  function giveUp() {
    clearTimeout(watchdog);
    mine.onmessage = mine.onclose = null;
    mine.close();
    live.isOnline = false;
    onChange();
    setTimeout(() => connect(onChange), RETRY_MS);
  }

  mine.onclose = giveUp;
  mine.onmessage = ({ data }) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(giveUp, SILENCE_MS);
    live.state = JSON.parse(data);
    live.isOnline = true;
    send({ type: "pulse", sent_s: live.state.sent_s, page_s: performance.now() / 1000 });
    onChange();
  };
}
