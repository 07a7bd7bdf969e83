// The top of the page: the networks, the questions, and who is looking.

import { fill, html, refill } from "./dom.js";
import { fileNames } from "./files.js";
import { age, clock, counted, percent } from "./format.js";
import { heatClass } from "./marks.js";
import { here, hrefTo } from "./place.js";

function networkTab({ name, max_utilization: top, sources }, { network, files }) {
  return html(
    "a",
    {
      href: `#${new URLSearchParams({ network: name })}`,
      "aria-current": name === network && "page",
    },
    html("bdi", {}, files ? fileNames(files) || "No files yet" : name),
    top !== undefined && html("b", { class: heatClass(top) }, percent(top, 0)),
    sources.some((source) => !source.healthy) && html("span", { class: "badge failing" }, "source"),
  );
}

function questionTab([name, { title }]) {
  return html(
    "a",
    { href: hrefTo({ ask: name }), title, "aria-current": name === here().ask && "page" },
    name[0].toUpperCase() + name.slice(1),
  );
}

/** The page is live only while the daemon answers and its inputs are current. */
export function showLiveness(pulse) {
  const summary = pulse?.networks.find(({ name }) => name === pulse.network);
  const doubts = summary?.doubts.filter(({ minor }) => !minor) ?? [];
  const isOld = doubts.some(({ kind }) => kind.startsWith("stale_"));
  const since = summary?.traffic_time && Date.parse(pulse.now) - Date.parse(summary.traffic_time);
  const words = [
    !pulse ? "Not live" : isOld ? "Out of date" : `Live ${clock(pulse.now).slice(11)}`,
    since > 0 && `traffic ${age(since)} old`,
    doubts.length > 0 && counted(doubts.length, "doubt"),
  ];
  document.body.classList.toggle("doubted", doubts.length > 0);
  fill(document.getElementById("pulse"), words.filter(Boolean).join(" · "));
}

export function showHeader(pulse, questions) {
  const { network, networks, caller, files } = pulse;
  fill(document.getElementById("caller"), caller.name && `${caller.name}, ${caller.role}`);
  refill(document.getElementById("networks"), [network, networks, files], () =>
    networks
      .filter(({ name }) => !files || name === network) // not the one that is being opened
      .map((summary) => networkTab(summary, pulse)),
  );
  refill(document.getElementById("questions"), [hrefTo({}), here().ask, questions], () =>
    Object.entries(questions).map(questionTab),
  );
}
