// A chosen link, router or shared-risk group: what it carries, and the network without it.

import { renderBlocks } from "./blocks.js";
import { html } from "./dom.js";
import { linkCounter, linkLoad, linkName, percent } from "./format.js";
import { heatRow, hottest, section } from "./overview.js";

function ownLinks(scene, kind, name) {
  if (kind === "router")
    return scene.links.filter((link) => scene.routers[link.source].name === name);
  const link = kind === "link" && scene.links.find(({ id }) => id === name);
  return [link, scene.links[link?.reverse]].filter(Boolean);
}

/** `without` is null where the scenario has failed it already. */
export function failureData({ scene, drops }, kind, name, without, demands) {
  const own = ownLinks(scene, kind, name);
  const now = new Map(scene.links.map((link) => [link.id, link.utilization ?? 0]));
  const after = without?.value?.scene;
  const ownRow = (link) => [
    { link: link.id },
    linkName(scene, link),
    link.utilization,
    (link.down && "failed") || (link.utilization === undefined ? "–" : null),
    [
      !link.down && linkLoad(link).split(": ").at(-1),
      linkCounter(link),
      `metric ${link.metric}`,
      link.interface,
    ]
      .filter(Boolean)
      .join(" · "),
  ];
  const afterRow = (link) => [
    { link: link.id },
    linkName(after, link),
    link.utilization,
    null,
    `was ${percent(now.get(link.id) ?? 0)}`,
  ];
  const direction = kind === "link" && own[0] ? linkName(scene, own[0]) : "";
  return {
    when: scene.name,
    own: own.map(ownRow),
    isAwaited: Boolean(without),
    facts: without?.value?.blocks,
    drops: without ? (without.value?.drops ?? []) : drops,
    hot: after ? hottest(after, 5).map(afterRow) : [],
    peaks:
      scene.name === "Scenario"
        ? hottest(scene, 5).map((link) => [
            { link: link.id },
            linkName(scene, link),
            link.utilization,
          ])
        : [],
    demands:
      demands.value?.blocks.map((table) => ({
        ...table,
        title: table.title.replace("the link", () => direction),
      })) ?? [],
    error: without?.error ?? demands.error,
  };
}

export function failurePanel({ when, own, peaks, isAwaited, facts, hot, drops, demands, error }) {
  const rows = (list) => list.map((row) => heatRow(...row));
  return [
    own.length > 0 && section(when, rows(own)),
    peaks.length > 0 && section("Hottest links in the scenario", rows(peaks)),
    error && html("p", { class: "note warning" }, error),
    facts
      ? section("Without it", [renderBlocks(facts), rows(hot)])
      : isAwaited && !error && html("p", { class: "muted" }, "Simulating…"),
    renderBlocks(drops),
    renderBlocks(demands),
  ];
}
