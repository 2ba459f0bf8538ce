import { svg } from "../dom.js";

const PATHS = {
  arrow: "M12 20V5M5.5 11 12 4.5l6.5 6.5",
  back: "M15 5l-7 7 7 7",
  next: "M9 5l7 7-7 7",
  check: "M5 12.5l4.5 4.5L19 7.5",
  cross: "M12 5v14M5 12h14",
  dash: "M6 12h12",
  alert: "M12 3.5 2.5 20h19zM12 10v4.5M12 17.3v.2",
  info: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM12 11v5.5M12 7.5v.2",
  clock: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM12 7v5l3.5 2",
  again: "M5 12a7 7 0 1 0 2.3-5.2L4.5 9.3M4.5 4.5v4.8h4.8",
  person: "M12 4a4 4 0 1 0 0 8 4 4 0 0 0 0-8zM4.5 20.5a7.5 6 0 0 1 15 0",
  headset: "M4 15v-3a8 8 0 0 1 16 0v3M4 14h3v6H4zM17 14h3v6h-3zM12 4v3M7 6l1.5 2.3M17 6l-1.5 2.3",
  wave: "M2.5 12h4l2.5-7 5 14 2.5-7h5",
  search: "M10.5 4a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13zM15.5 15.5l5 5",
  orthosis: "M7 3h7v10.5l6 3a2.4 2.4 0 0 1-1 4.5H7zM7 7.5h7M7 12h7",
  tablet: "M6 3h12a1 1 0 0 1 1 1v16a1 1 0 0 1-1 1H6a1 1 0 0 1-1-1V4a1 1 0 0 1 1-1zM11 18h2",
  download: "M12 4v11M7 10.5l5 5 5-5M4.5 20h15",
  upload: "M12 16V5M7 9.5l5-5 5 5M4.5 20h15",
  print: "M7 8V3.5h10V8M7 17H3.5V8h17v9H17M7 13.5h10v7H7z",
  "eyes-closed": "M3 9.5c4.5 6.5 13.5 6.5 18 0M5.5 12.5l-2 2.5M9.5 14.3l-.8 3.2M14.5 14.3l.8 3.2M18.5 12.5l2 2.5",
  blink: "M2.5 12c5-8.5 14-8.5 19 0-5 8.5-14 8.5-19 0zM12 9.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5z",
  jaw: "M6 7.5h12a4 4.5 0 0 1 0 9H6a4 4.5 0 0 1 0-9zM2.5 12h19M9 7.5v9M15 7.5v9",
  hands: "M8 13V6M11.5 11V4M15 11V5M18.5 8v7a6.5 6.5 0 0 1-11.5 3.5l-3.5-5",
  helper: "M8 4a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5zM16 4a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5zM4 20v-4a4 4 0 0 1 8 0 4 4 0 0 1 8 0v4",
};

export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
