// One recommendation in full, and a writer's decision on it.

import { call } from "./api.js";
import { distanceBars, renderBlocks } from "./blocks.js";
import { button, fill, html } from "./dom.js";
import { doubtList } from "./doubts.js";
import { kindOf, statusBadge } from "./overview.js";

// Kept across updates of the panel, so that nobody loses what they are typing.
const reason = html("input", {
  placeholder: "Reason or change ticket",
  "aria-label": "Reason",
  maxlength: 1000,
});
let reasonIsFor = null;

function decision(card, onDecided) {
  if (reasonIsFor !== card.id) [reason.value, reasonIsFor] = ["", card.id];
  const outcome = html(
    "p",
    { class: "muted", role: "status" },
    "Trimtab records the decision. It sends nothing to a router.",
  );
  const decide = async (method) => {
    try {
      await call(method, { id: card.id, reason: reason.value });
      reason.value = "";
      onDecided();
    } catch (error) {
      fill(outcome, error.message).className = "note warning";
    }
  };
  const accept = button("Accept", () => decide("AcceptRecommendation"), { class: "primary" });
  // A rejection is for ever, so it takes a second press.
  const reject = button("Reject", () => {
    if (reject.classList.toggle("armed")) {
      fill(reject, "Reject for good");
      fill(outcome, "The same plan will never be proposed again.");
    } else {
      fill(reject, "Reject");
      decide("RejectRecommendation");
    }
  });
  return html(
    "div",
    { class: "decision" },
    reason,
    card.status !== "accepted" && accept,
    reject,
    outcome,
  );
}

export function advicePanel({ card, mayDecide, error }, onDecided) {
  const problem = error && html("p", { class: "note warning" }, error);
  if (!card) return problem || html("p", { class: "muted" }, "Loading…");
  return [
    html("h2", {}, kindOf(card), statusBadge(card)),
    html("p", { class: "summary" }, card.summary),
    problem,
    !card.open && doubtList(card.doubts), // those of an open plan stand above the whole page
    card.distance && distanceBars(card.distance),
    card.open && mayDecide && decision(card, onDecided),
    !card.open &&
      html(
        "p",
        { class: "note" },
        "This plan is closed. The map tries it on the network as it is now.",
      ),
    renderBlocks(card.blocks),
  ];
}
