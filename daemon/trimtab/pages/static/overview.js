// A network at a glance: its headline figures, open advice, hottest links and worst failures.

import { address } from "./api.js";
import { bar, renderBlocks } from "./blocks.js";
import { html } from "./dom.js";
import { clock, linkId, linkName, percent, rate, routerName } from "./format.js";
import { heatClass } from "./marks.js";
import { hrefAt, hrefTo } from "./place.js";
import { policySection } from "./policies.js";

const LISTED = 6;
const LOSING = 3;

export function section(title, content, action) {
  return html("section", {}, html("header", {}, html("h3", {}, title), action), content);
}

export function heatRow(view, text, utilization, figure, remark) {
  return html(
    "a",
    { class: "row", href: hrefTo(view) },
    html("span", {}, html("bdi", {}, text), remark && html("small", {}, remark)),
    bar(utilization ?? 0, heatClass(utilization)),
    html("b", {}, figure ?? percent(utilization)),
  );
}

export function hottest(scene, count = LISTED) {
  const loaded = scene.links.filter((link) => link.utilization > 0);
  return loaded.sort((a, b) => b.utilization - a.utilization).slice(0, count);
}

export function statusBadge(card) {
  return html("span", { class: `badge ${card.status.replace(" ", "-")}` }, card.status);
}

export function kindOf(card) {
  return [card.kind[0].toUpperCase() + card.kind.slice(1), card.subject].filter(Boolean).join(": ");
}

export function failureName(scene, kind, name) {
  const wanted = ["link", "member"].includes(kind) && linkId(scene, name);
  const link = scene.links.find(({ id }) => id === wanted);
  const router = kind === "router" && scene.routers.find((each) => each.name === name);
  if (link) return `${kind === "member" ? "A member of " : ""}${linkName(scene, link, "–")}`;
  if (router) return `${router.lan ? "LAN" : "Router"} ${routerName(router)}`;
  return `${{ srlg: "Risk group", policy: "Policy" }[kind] ?? kind} ${name}`;
}

function adviceCard(card) {
  return html(
    "a",
    { class: "card", href: hrefTo({ recommendation: card.id }) },
    html("header", {}, html("b", {}, kindOf(card)), statusBadge(card)),
    html("p", {}, card.summary),
  );
}

/** Plain data first, so that the panel is rebuilt only when something on it changes. */
export function overviewData(pulse, summary, map) {
  const scene = map?.scene;
  const failureRow = ({ kind, name, max_utilization, unroutable_bps }) => [
    kind === "link" ? { link: name } : { [kind]: name },
    failureName(scene, kind, name),
    max_utilization,
    null,
    unroutable_bps > 0 && `cuts off ${rate(unroutable_bps)}`,
  ];
  // By utilization alone, these would rank last, as if they were a relief.
  const lostBy = (failure) => failure.unroutable_bps - (map?.unroutable ?? 0);
  const losing = pulse.failures.filter((failure) => lostBy(failure) > 1e-9 * map?.offered);
  const lossRow = (failure) => [
    ...failureRow(failure).slice(0, 2),
    lostBy(failure) / map.offered,
    null,
    `loses ${rate(lostBy(failure))} of ${rate(map.offered)}`,
  ];
  return {
    network: pulse.network,
    advice: pulse.advice,
    unsolved: [...new Set(pulse.unsolved)],
    busiest: map?.busiest,
    quiet: summary.solves.filter((solve) => !solve.recommendation_id || solve.outcome === "failed"),
    broken: summary.sources
      .filter((source) => !source.healthy)
      .map(({ name, error }) => `Source ${name}: ${error}`),
    hot: scene
      ? hottest(scene).map((link) => [{ link: link.id }, linkName(scene, link), link.utilization])
      : [],
    failures: scene ? pulse.failures.slice(0, LISTED).map(failureRow) : [],
    losses: scene ? losing.sort((a, b) => lostBy(b) - lostBy(a)).slice(0, LOSING).map(lossRow) : [],
    steered: map?.steered,
    drops: map?.drops ?? [],
    warnings: [...(map?.warnings ?? []), ...(pulse.files?.notes ?? [])],
  };
}

function busiestCard({ time, utilization, count }) {
  return html(
    "a",
    { class: "card", href: hrefAt(time) },
    html(
      "header",
      {},
      html("b", {}, `Busiest at ${clock(time)}`),
      html("b", {}, percent(utilization)),
    ),
    html("p", {}, `The map shows the last of the traffic's ${count} times. Go to the busiest.`),
  );
}

export function overview(data) {
  const { network, advice, unsolved, quiet, broken, busiest, hot, failures, drops, warnings } =
    data;
  const rows = (list) => list.map((row) => heatRow(...row));
  const csv = html(
    "a",
    { class: "quiet", href: address("console/loads", { network }), download: "loads.csv" },
    "CSV",
  );
  const why = (solve) =>
    html(
      "p",
      { class: solve.outcome === "failed" ? "note warning" : "why" },
      html("b", {}, kindOf(solve)),
      ` ${solve.outcome}: ${solve.reason}`,
    );
  return [
    broken.map((text) => html("p", { class: "note warning" }, text)),
    busiest && busiestCard(busiest),
    section("Advice", [
      advice.map(adviceCard),
      !advice.length && html("p", { class: "why" }, "No recommendation is open."),
      unsolved.map((kind) =>
        html("p", { class: "why" }, html("b", {}, kindOf({ kind })), " is at work…"),
      ),
      quiet.map(why),
    ]),
    renderBlocks(drops),
    hot.length > 0 && section("Hottest links", rows(hot), csv),
    data.losses.length > 0 && section("Failures that lose traffic", rows(data.losses)),
    failures.length > 0 && section("Worst single failures", rows(failures)),
    policySection("Policies and LSPs", data.steered),
    warnings.length > 0 &&
      section(
        "Notes on the input",
        warnings.map((text) => html("p", { class: "why" }, text)),
      ),
  ];
}
