// The overview of a network that is not the live one: under a scenario, or at a past time.

import { renderBlocks } from "./blocks.js";
import { html } from "./dom.js";
import { linkName, percent } from "./format.js";
import { heatRow, hottest, section } from "./overview.js";
import { policySection } from "./policies.js";

const LISTED = 5;
const NOTICEABLE = 0.0005;

export function outcomeData({ base, tried, picture }) {
  const scene = picture?.scene;
  const before = new Map(base.value?.scene?.links.map((link) => [link.id, link.utilization]));
  const rise = (link) => (link.utilization ?? 0) - (before.get(link.id) ?? 0);
  const row = (link) => [
    { link: link.id },
    linkName(scene, link),
    link.utilization,
    null,
    tried && `was ${percent(before.get(link.id) ?? 0)}`,
  ];
  const hot = scene ? hottest(scene, tried ? LISTED : 2 * LISTED) : [];
  const moved = (sign) =>
    (scene?.links ?? [])
      .filter((link) => !link.down && !hot.includes(link) && sign * rise(link) > NOTICEABLE)
      .sort((a, b) => sign * (rise(b) - rise(a)))
      .slice(0, LISTED);
  return {
    error: base.error,
    isIdle: scene && picture.max_utilization == null,
    drops: picture?.drops ?? [],
    steered: picture?.steered,
    lists: [
      ["Hottest links", hot.map(row)],
      ["Others that gain most", moved(1).map(row)],
      ["Others that lose most", moved(-1).map(row)],
    ],
  };
}

export function outcome({ error, isIdle, drops, lists, steered }) {
  const rows = (list) => list.map((row) => heatRow(...row));
  return [
    error && html("p", { class: "note warning" }, error),
    isIdle && html("p", { class: "muted" }, "There is no traffic to route. Path shows the ways."),
    renderBlocks(drops),
    lists.map(([title, list]) => list.length > 0 && section(title, rows(list))),
    policySection("Policies and LSPs", steered),
  ];
}
