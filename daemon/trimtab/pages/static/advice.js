// One recommendation in full, and a writer's decision on it.

import { call } from "./api.js";
import { distanceBars, renderBlocks } from "./blocks.js";
import { button, fill, html } from "./dom.js";
import { doubtList } from "./doubts.js";
import { kindOf, statusBadge } from "./overview.js";
import { hrefTo } from "./place.js";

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
  const accept = button(
    card.accepted ? "Add reason" : "Accept",
    () => decide("AcceptRecommendation"),
    { class: !card.accepted && "primary" },
  );
  // A rejection is for ever, so it takes another button, where no double click can land.
  const confirm = button("Reject for good", () => decide("RejectRecommendation"), {
    class: "armed",
  });
  const reject = button("Reject", () =>
    fill(outcome, "The same plan will never be proposed again. ", confirm),
  );
  return html("div", { class: "decision" }, reason, accept, reject, outcome);
}

/** It stays in sight however far down the steps its reader is. */
function fateBanner({ fate, successor }) {
  const href = hrefTo({ recommendation: successor });
  return html(
    "p",
    { class: "note warning fate", role: "status" },
    fate,
    successor && [" ", html("a", { href }, "Open the plan that replaces it")],
  );
}

export function advicePanel({ card, mayDecide, error }, onDecided) {
  const problem = error && html("p", { class: "note warning" }, error);
  if (!card) return problem || html("p", { class: "muted" }, "Loading…");
  return [
    card.fate && fateBanner(card),
    html("h2", {}, kindOf(card), statusBadge(card)),
    html("p", { class: "summary" }, card.summary),
    problem,
    renderBlocks(card.alerts),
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
