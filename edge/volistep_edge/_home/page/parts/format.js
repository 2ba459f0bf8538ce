const NONE = "–";

export const number = (value, digits = 0) =>
  value == null ? NONE : value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
export const percent = (share) => (share == null ? NONE : `${Math.round(100 * share)}%`);
export const seconds = (value) => (value == null ? NONE : `${number(value, 1)} s`);
export const outOf = (count, total) => (total ? `${count} of ${total}` : NONE);
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// The day and time as they were at the wearer's home, wherever this is read.
const asWritten = (stamp) => new Date(stamp.slice(0, 19));
export const day = (stamp) => asWritten(stamp).toLocaleDateString("en-GB", { dateStyle: "medium" });
export const shortDay = (stamp) => asWritten(stamp).toLocaleDateString("en-GB", { day: "numeric", month: "short" });
export const moment = (stamp) => `${day(stamp)}, ${stamp.slice(11, 16)}`;
