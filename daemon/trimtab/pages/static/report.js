// The one-file page that `--html` writes.

import { distanceBars, renderBlocks } from "./blocks.js";
import { fill, html } from "./dom.js";
import { doubtList } from "./doubts.js";
import { NetworkMap } from "./map.js";

const report = JSON.parse(document.getElementById("content").textContent);
const reportMap = report.scenes.length > 0 && new NetworkMap();
const heading = [report.title, report.network].filter(Boolean).join(" · ");
document.title = `${heading} · Trimtab`;
fill(
  document.querySelector("main"),
  html("header", {}, html("h1", {}, heading), html("span", { class: "muted" }, report.made)),
  renderBlocks(report.inputs),
  doubtList(report.doubts),
  report.summary && html("p", { class: "summary" }, report.summary),
  report.distance && distanceBars(report.distance),
  reportMap && reportMap.element,
  renderBlocks(report.blocks),
);
if (reportMap) reportMap.show(report.scenes);
