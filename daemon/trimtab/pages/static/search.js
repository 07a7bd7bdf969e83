// A box that finds routers and links by any part of a name, id or interface.

import { fill, html } from "./dom.js";
import { linkName, routerName } from "./format.js";

const MOST_MATCHES = 9;

function matchesIn(scene, query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const ends = query.toLowerCase().split(/\s*(?:[-=]?>|→)\s*/);
  const isNamed = (router, part) =>
    `${router.name} ${router.label ?? ""}`.toLowerCase().includes(part.trim());
  const joins = (link) =>
    ends.length === 2 && [link.source, link.target].every((r, i) => isNamed(scene.routers[r], ends[i]));
  const candidates = [
    ...scene.routers.map((r) => ({
      text: routerName(r),
      also: r.label ? r.name : "",
      pick: { router: r.name },
    })),
    ...scene.links.map((l) => ({
      text: linkName(scene, l),
      also: [l.id, l.interface].filter(Boolean).join(" "),
      pick: { link: l.id },
      isJoining: joins(l),
    })),
  ];
  const isExact = ({ text, also, pick }) =>
    [text, also, pick.link].includes(query.trim()) || text.toLowerCase() === ends.join(" → ");
  return candidates
    .filter(
      ({ text, also, isJoining }) =>
        isJoining ||
        (words.length && words.every((w) => `${text} ${also}`.toLowerCase().includes(w))),
    )
    .sort((a, b) => isExact(b) - isExact(a))
    .slice(0, MOST_MATCHES);
}

/** The first link or router that is called by one of these texts, such as a table's cells. */
export function selectionNamed(scene, texts) {
  for (const text of texts) {
    const arrowed = text.replace(/ ?<?-?> ?| - /, " → ");
    const link = scene.links.find((l) => l.id === text || linkName(scene, l) === arrowed);
    const router = scene.routers.find(({ name, label }) => text === name || text === label);
    if (link || router) return link ? { link: link.id } : { router: router.name };
  }
  return null;
}

export function searchBox(currentScene, onPick) {
  let [matches, active] = [[], 0];
  const list = html("ul", { id: "matches", role: "listbox", "aria-label": "Matches" });
  const choose = (match) => {
    input.value = "";
    look();
    onPick(match.pick);
  };
  const show = () => {
    const option = (match, index) =>
      html(
        "li",
        {
          id: `match-${index}`,
          role: "option",
          "aria-selected": String(index === active),
          onpointerdown: () => choose(match),
        },
        html("bdi", {}, match.text),
        html("small", {}, match.also),
      );
    fill(
      list,
      matches.map(option),
      input.value.trim() && !matches.length && html("li", {}, "Nothing matches"),
    );
    input.setAttribute("aria-expanded", matches.length > 0);
    input.setAttribute("aria-activedescendant", matches.length ? `match-${active}` : "");
  };
  const look = () => {
    [matches, active] = [currentScene() ? matchesIn(currentScene(), input.value) : [], 0];
    show();
  };
  const onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: matches.length - 1 }[event.key];
    if (event.key === "Escape") input.blur();
    else if (event.key === "Enter" && matches.length) choose(matches[active]);
    else if (step !== undefined && matches.length) {
      active = (active + step) % matches.length;
      show();
    } else return;
    event.preventDefault();
  };
  const input = html("input", {
    type: "search",
    role: "combobox",
    placeholder: "Find a router or link  /",
    "aria-label": "Find a router or link",
    "aria-controls": "matches",
    "aria-expanded": "false",
    oninput: look,
    onkeydown,
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.closest("input, select, textarea, dialog")) return;
    event.preventDefault();
    input.focus();
  });
  return html("div", { class: "search" }, input, list);
}
