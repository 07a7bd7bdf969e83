// Policies and LSPs as rows, each of which leads to its way on the map.

import { html } from "./dom.js";
import { hrefTo } from "./place.js";

/** `count` is how many there are, if `policies` are only the first. */
export function policySection(title, { policies = [], count = policies.length } = {}) {
  const row = ({ id, remark, figure }) =>
    html(
      "a",
      { class: "row", href: hrefTo({ policy: id }) },
      html("span", {}, html("bdi", {}, id), html("small", {}, remark)),
      html("b", { class: "wide" }, figure),
    );
  const more = count - policies.length;
  return (
    count > 0 &&
    html(
      "section",
      {},
      html("header", {}, html("h3", {}, title)),
      policies.map(row),
      more > 0 && html("p", { class: "why" }, `And ${more.toLocaleString("en")} more.`),
    )
  );
}
