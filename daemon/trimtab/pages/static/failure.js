// A chosen link, router, risk group, member or policy: what it carries, and the network without it.

import { renderBlocks } from "./blocks.js";
import { html } from "./dom.js";
import { linkCounter, linkLoad, linkName, percent } from "./format.js";
import { heatRow, hottest, section } from "./overview.js";
import { policySection } from "./policies.js";

function ownLinks(scene, kind, name) {
  if (kind === "router")
    return scene.links.filter((link) => scene.routers[link.source].name === name);
  const link = ["link", "member"].includes(kind) && scene.links.find(({ id }) => id === name);
  return [link, scene.links[link?.reverse]].filter(Boolean);
}

/** `without` is null where the scenario has failed it already. */
export function failureData({ scene, drops }, kind, name, without, demands, way) {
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
      link.members && `${link.members[0]} of ${link.members[1]} members up`,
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
    about: way.value?.blocks ?? [],
    steered: demands.value?.steered,
    error: without?.error ?? demands.error ?? way.error,
  };
}

export function failurePanel(data) {
  const { when, own, about, steered, peaks, isAwaited, facts, hot, drops, demands, error } = data;
  const rows = (list) => list.map((row) => heatRow(...row));
  return [
    own.length > 0 && section(when, rows(own)),
    renderBlocks(about),
    policySection("Policies and LSPs on it", steered),
    peaks.length > 0 && section("Hottest links in the scenario", rows(peaks)),
    error && html("p", { class: "note warning" }, error),
    facts
      ? section("Without it", [renderBlocks(facts), rows(hot)])
      : isAwaited && !error && html("p", { class: "muted" }, "Simulating…"),
    renderBlocks(drops),
    renderBlocks(demands),
  ];
}
