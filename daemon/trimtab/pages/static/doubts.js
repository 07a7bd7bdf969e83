// Why the real network may differ from the one that is shown, the worst first.

import { html } from "./dom.js";

/** A remedy quotes commands in backticks. */
function withCode(text = "") {
  return text.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));
}

function doubtLine({ kind, summary, remedy, minor }) {
  return html(
    "p",
    { class: minor && "minor" },
    html("b", {}, kind[0].toUpperCase() + kind.slice(1).replaceAll("_", " ")),
    html("span", {}, summary, " ", html("span", { class: "muted" }, withCode(remedy))),
  );
}

export function doubtList(doubts) {
  return (
    doubts?.length > 0 &&
    html("section", { class: "doubts", "aria-label": "Doubts" }, doubts.map(doubtLine))
  );
}
