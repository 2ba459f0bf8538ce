// Flashes groups of the menu, frame by frame, and says when each reached the screen.

// A flash is painted between the frame that lit it and the next. Past this, nobody knows when.
const LONGEST_FRAME_MS = 45;
const HALF_FRAME_MS = 8;

/** Returns a function that ends it. `report` gets each flash, and then "end". */
export function flash({ order, groups, lit_s: litS, period_s: periodS, repeats }, light, report) {
  const waiting = [...order];
  let spare = repeats;
  let litMs = -Infinity;
  let unstamped;
  let isLit = false;
  let request = requestAnimationFrame(onFrame);

  function stamp(frameMs) {
    const isSure = !document.hidden && performance.now() - litMs <= LONGEST_FRAME_MS;
    report(unstamped, frameMs, isSure);
    if (!isSure && spare-- > 0) waiting.push(unstamped);
    if (!isSure) litMs = frameMs; // it may have only just appeared, and flashes must never crowd
    unstamped = null;
  }

  function onFrame(frameMs) {
    const sinceMs = frameMs - litMs + HALF_FRAME_MS;
    if (unstamped) stamp(frameMs);
    else if (isLit && sinceMs >= 1000 * litS) {
      light([]);
      isLit = false;
      // After a late frame, the dark still lasts its time.
      if (sinceMs > 1000 * litS + LONGEST_FRAME_MS) litMs = frameMs - 1000 * litS;
    } else if (!isLit && sinceMs >= 1000 * periodS) {
      if (!waiting.length) return report("end", frameMs, true);
      unstamped = waiting.shift();
      light(groups[unstamped]);
      [litMs, isLit] = [frameMs, true];
    }
    request = requestAnimationFrame(onFrame);
  }

  return () => {
    cancelAnimationFrame(request);
    light([]);
  };
}
