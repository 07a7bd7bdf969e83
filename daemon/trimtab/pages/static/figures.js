// The headline figures above the map.

import { html } from "./dom.js";
import { clock, counted, percent, rate } from "./format.js";

/** From the pulse, which is there long before a large map is laid out, unless the map is newer. */
function loadOf(pulse, summary, picture, isLive) {
  const isMapNewer = picture?.version > Number(summary.version);
  if (isLive && !isMapNewer) return { ...summary, congested: pulse.congested };
  const over = ({ utilization }) => utilization > summary.congestion_threshold;
  return { ...picture, congested: picture?.scene?.links.filter(over).length };
}

/** `picture` is what the map shows, and `base` is the same without the scenario, if there is one. */
export function figures(pulse, summary, { picture, base, isLive }) {
  const threshold = summary.congestion_threshold;
  const load = loadOf(pulse, summary, picture, isLive);
  const { max_utilization: top, delivered_ratio: delivered, congested } = load;
  const { links, routers } = picture?.scene ?? { links: [], routers: [] };
  const [loaded, drawn] = [top != null, Boolean(picture?.scene)];
  const circuits = links.filter((link, index) => link.down && link.reverse < index).length;
  const lost = routers.filter((router) => router.marks?.includes("failed")).length;
  const worst = Math.max(...pulse.failures.map((failure) => failure.max_utilization));
  const size =
    "router_count" in load
      ? [load.router_count, load.link_count]
      : [routers.filter(({ lan }) => !lan).length, links.length];
  const idle = isLive && pulse.has_traffic && !drawn ? "working it out…" : "no traffic yet";
  const when = picture?.time ? `, ${clock(picture.time).slice(5, 16)}Z` : "";
  const was = (key, write) => loaded && base?.[key] != null && `was ${write(base[key])}`;
  const unroutable = loaded && picture?.unroutable;
  return [
    // It comes first, since links that run cooler for it are no good news.
    unroutable && {
      name: "Lost",
      value: rate(unroutable),
      was: was("unroutable", rate),
      remark: `${percent(unroutable / picture.offered)} has no route`,
      alarming: true,
    },
    {
      name: "Max utilization",
      value: loaded && percent(top),
      was: was("max_utilization", percent),
      remark: loaded
        ? `${counted(congested, "link")} over ${percent(threshold, 0)}${unroutable ? ", after that loss" : ""}`
        : (isLive || drawn) && idle,
      alarming: top > threshold,
    },
    isLive &&
      summary.measured_max_utilization != null && {
        name: "Measured",
        value: percent(summary.measured_max_utilization),
        remark: "the busiest counter",
        alarming: summary.measured_max_utilization > threshold,
      },
    {
      name: "Delivered",
      value: loaded && percent(delivered, 2),
      was: was("delivered_ratio", (ratio) => percent(ratio, 2)),
      remark: picture?.unroutable ? `${rate(picture.unroutable)} unroutable` : "after RED",
      alarming: loaded && delivered < 0.999,
    },
    {
      name: "Offered",
      value: drawn && picture.max_utilization != null && rate(picture.offered),
      remark: `${picture?.estimated ? "estimated" : "in all"}${when}`,
    },
    isLive && {
      name: "Worst failure",
      value: loaded && pulse.failures.length && percent(worst),
      remark: "if one part fails",
      alarming: worst > 1,
    },
    {
      name: "Failed circuits",
      value: drawn && String(circuits),
      remark: lost
        ? `${counted(lost, "router")} down`
        : (isLive || drawn) && `${counted(size[0], "router")}, ${counted(size[1], "link")}`,
      alarming: circuits + lost > 0,
    },
  ].filter(Boolean);
}

export function figureTile({ name, value, was, remark, alarming }) {
  return html(
    "div",
    { class: alarming && "alarming" },
    html("h3", {}, name),
    html("b", {}, value || "–", was && html("small", {}, ` ${was}`)),
    html("small", {}, remark || "\u00a0"),
  );
}
