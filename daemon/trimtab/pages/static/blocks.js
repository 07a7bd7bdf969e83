// The blocks of `trimtab.views.blocks` as elements, for the daemon's page and the one-file page alike.

import { curveChart } from "./curve.js";
import { button, fill, html } from "./dom.js";

const NUMERIC = /^([-+]?\d[\d, ]*(\.\d+)?( ?[%a-zA-Z/]+)?|\d{4}-\d\d-\d\d|-?|down)$/;
const ROWS_AT_FIRST = 30;
const UNBROKEN = 18; // characters

function download(name, csv) {
  // The mark at the start makes Excel read UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", csv], { type: "text/csv" }));
  html("a", { href, download: `${name.toLowerCase().replace(/[^a-z0-9]+/g, "-")}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function withArrows(text) {
  return text.replaceAll(" -> ", " → ");
}

/** Long names wrap after their punctuation, and never inside a word or a number. */
function breakable(cell) {
  if (cell instanceof Node) return cell;
  if (String(cell).length <= UNBROKEN) return cell?.split ? withArrows(cell) : cell;
  return withArrows(String(cell))
    .split(/(?<=[,_-])(?=[^\d>])|(?<=>)|(?=@)/)
    .map((piece, index) => [index > 0 && html("wbr"), piece]);
}

export function tableBlock({ title, columns, rows, limit, csv, subjects }) {
  const looks = columns.map(
    (_, column) => rows.every((row) => NUMERIC.test(row[column])) && "number",
  );
  // A last column with no title holds remarks, which get a line of their own.
  const width = columns.at(-1) ? columns.length : columns.length - 1;
  // A row leads to the place on the map that it is about, which the map finds by its name.
  const leading = (row, index) => {
    const names = subjects?.[index] ? [subjects[index]] : row.filter((cell) => cell?.split);
    const locate = () => dispatchEvent(new CustomEvent("locate", { detail: names }));
    const onkeydown = (event) => event.key === "Enter" && locate();
    return { onclick: locate, onkeydown, tabindex: subjects?.[index] ? 0 : null };
  };
  const cells = (tag, row, attributes = {}) => [
    html(
      "tr",
      attributes,
      row
        .slice(0, width)
        .map((cell, column) => html(tag, { class: looks[column] }, breakable(cell))),
    ),
    row[width] &&
      html("tr", { class: "remark" }, html("td"), html("td", { colspan: width - 1 }, row[width])),
  ];
  const first = limit ?? ROWS_AT_FIRST;
  const bodyRow = (row, index) => cells("td", row, leading(row, index));
  const body = html("tbody", {}, rows.slice(0, first).map(bodyRow));
  const showAll = () => {
    fill(body, rows.map(bodyRow));
    more.remove();
  };
  const more = button(`Show all ${rows.length.toLocaleString("en")} rows`, showAll, {
    class: "more",
  });
  // Paper has no button to press, and a rollout must not lose steps on it.
  if (columns[0] === "Step" || limit === null) more.classList.add("before-print");
  return html(
    "section",
    { class: "table" },
    html(
      "header",
      {},
      html("h3", {}, title),
      rows.length > 0 &&
        button("CSV", () => download(title, csv), {
          class: "quiet",
          "aria-label": `${title} as CSV`,
        }),
    ),
    rows.length
      ? html(
          "div",
          { class: "scrolls" },
          html("table", {}, html("thead", {}, cells("th", columns)), body),
        )
      : html("p", { class: "muted" }, "None."),
    rows.length > first && more,
  );
}

async function copied(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // Pages served over plain HTTP to another machine have no clipboard object.
    const onCopy = (event) => {
      event.clipboardData.setData("text/plain", text);
      event.preventDefault();
    };
    document.addEventListener("copy", onCopy);
    const done = document.execCommand("copy");
    document.removeEventListener("copy", onCopy);
    return done;
  }
}

export function copyButton(label, textToCopy, attributes) {
  const onclick = async () => {
    fill(copy, (await copied(textToCopy())) ? "Copied" : "Copy it by hand");
    setTimeout(() => fill(copy, label), 2000);
  };
  const copy = button(label, onclick, attributes);
  return copy;
}

function snippetBlock({ title, text, is_done: isDone, mistake }) {
  const copy = copyButton("Copy", () => text, {
    class: "quiet",
    "aria-label": `Copy ${title}`,
    "data-anchor": title,
  });
  const mark = (isDone || mistake) && html("span", { class: "tick" }, mistake || "✓ done");
  return html(
    "section",
    { class: isDone ? "snippet done" : mistake ? "snippet mistyped" : "snippet" },
    html("header", {}, html("h3", {}, title), copy),
    html("pre", {}, text),
    mark,
  );
}

const RENDERERS = {
  note: ({ text, warning }) => html("p", { class: warning ? "note warning" : "note" }, text),
  facts: ({ items }) =>
    html(
      "dl",
      { class: "facts" },
      items.map(([name, value]) => [
        html("dt", {}, name),
        html("dd", {}, withArrows(value)),
      ]),
    ),
  table: tableBlock,
  snippet: snippetBlock,
  curve: curveChart,
};

export function renderBlocks(blocks) {
  return blocks.map((block) => RENDERERS[block.type](block));
}

export function bar(share, look) {
  return html(
    "span",
    { class: "bar" },
    html("i", { class: look, style: { width: `${100 * Math.min(share, 1)}%` } }),
  );
}

/** A plan's figure between today's and its bound. */
export function distanceBars({ measure, verdict, bars }) {
  const most = Math.max(...bars.map(({ value }) => value)) || 1;
  return html(
    "section",
    { class: "distance" },
    html("header", {}, html("h3", {}, measure), html("span", {}, verdict)),
    bars.map(({ name, value, text }) =>
      html(
        "div",
        {},
        html("span", {}, name),
        bar(value / most, name.toLowerCase()),
        html("b", {}, text),
      ),
    ),
  );
}

addEventListener("beforeprint", () =>
  document.querySelectorAll(".before-print").forEach((more) => more.click()),
);
