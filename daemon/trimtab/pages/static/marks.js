// The map's vocabulary: the utilization scale, the shapes of routers, and the legend for both.

import { areaColour } from "./areas.js";
import { html, svg } from "./dom.js";

const MOST_AREAS = 8; // in the legend; the map names them all
const HEAT_FLOORS = [0, 0.2, 0.4, 0.6, 0.8, 1];
const ROUTER_MARKS = {
  gateway: "Gateway",
  relay: "Relay",
  "new-relay": "Proposed relay",
  "old-relay": "Relay to retire",
  host: "Host",
  end: "End point",
  cut: "In the cut",
  new: "New router",
  drop: "Drops traffic",
  overloaded: "Overloaded",
  failed: "Failed router",
  lan: "LAN",
};
const LINK_MARKS = {
  down: "Failed link",
  drained: "Drained",
  tunnel: "Tunnel",
  "new-tunnel": "Proposed tunnel",
  changed: "Metric change",
  shared: "Shared bottleneck",
  "first-hop": "First hop",
  new: "New link",
  cut: "Link in the cut",
  path: "On the path",
  policy: "Way of a policy",
  finding: "Has a finding",
  upgrade: "Capacity change",
  job: "Safe job",
  "unsafe-job": "Unsafe job",
};

export function heatClass(utilization) {
  if (utilization === undefined) return "heat-none";
  return `heat-${Math.max(
    0,
    HEAT_FLOORS.findLastIndex((floor) => utilization > floor),
  )}`;
}

export function crossPath(x, y, r) {
  return `M${x - r} ${y - r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`;
}

/** Marks differ in shape, so that none rests on colour alone. */
export function routerShape(mark, x, y, radius) {
  const r = mark && mark !== "lan" ? Math.max(radius, 4) : radius;
  const box = (w, h) => `M${x - w} ${y - h}h${2 * w}v${2 * h}h${-2 * w}z`;
  const diamond = (d) => `M${x} ${y - d}l${d} ${d}l${-d} ${d}l${-d} ${-d}z`;
  const ring = (d) => `M${x - d} ${y}a${d} ${d} 0 1 0 ${2 * d} 0a${d} ${d} 0 1 0 ${-2 * d} 0z`;
  const outlines = {
    gateway: box(r + 4, r + 4),
    relay: diamond(r + 8),
    "new-relay": diamond(r + 8),
    "old-relay": diamond(r + 8),
    host: box(r, r),
    end: ring(r + 4),
    new: ring(r + 4),
    cut: ring(r + 6) + crossPath(x, y, 0.7 * (r + 6)),
    overloaded: `M${x} ${y - r - 7}l${r + 6} ${2 * r + 10}h${-2 * r - 12}z`,
    drop: ring(r + 7),
    failed: crossPath(x, y, r + 2),
    lan: box(1.3 * r, 0.55 * r),
  };
  return svg("path", { class: mark ? `mark-${mark}` : "dot", d: outlines[mark] ?? ring(r) });
}

export function legend(scene) {
  const onRouters = new Set(scene.routers.flatMap((r) => [r.lan && "lan", ...(r.marks ?? [])]));
  const onLinks = new Set(
    scene.links.flatMap((l) => [l.mark, l.down && "down", l.drained && "drained"]),
  );
  const entry = (text, ...shapes) =>
    html("span", {}, svg("svg", { viewBox: "-14 -14 28 28", "aria-hidden": "true" }, shapes), text);
  const stroke = (mark) => [
    svg("path", { class: `line line-${mark}`, d: "M-14 0H14", "stroke-width": 3 }),
    mark === "down" && svg("path", { class: "mark-failed", d: crossPath(0, 0, 5) }),
  ];
  const steps = HEAT_FLOORS.map((floor, step) =>
    html("i", { class: `heat-${step}` }, floor < 1 ? `${100 * floor}` : "100%+"),
  );
  const used = (names, present) => Object.entries(names).filter(([mark]) => present.has(mark));
  return html(
    "div",
    { class: "legend" },
    scene.measure && html("span", {}, scene.measure, html("span", { class: "scale" }, steps)),
    used(LINK_MARKS, onLinks).map(([mark, text]) => entry(text, stroke(mark))),
    used(ROUTER_MARKS, onRouters).map(([mark, text]) => entry(text, routerShape(mark, 0, 0, 5))),
    scene.areas?.length <= MOST_AREAS &&
      scene.areas.map(({ title }, index) =>
        entry(title, svg("circle", { class: "area-key", r: 11, style: areaColour(index) })),
      ),
    scene.caption && html("span", { class: "caption" }, scene.caption),
  );
}
