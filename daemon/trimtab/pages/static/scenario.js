// The scenario: its changes in a strip above the map, and the controls that add to them.

import { copyButton } from "./blocks.js";
import { button, html, refill } from "./dom.js";
import { linkId, linkName, rate } from "./format.js";
import { failureName } from "./overview.js";
import { changesHere, goTo, suppose } from "./place.js";

let network = "";

function setting(text) {
  const cut = text.lastIndexOf("=");
  return [text.slice(0, cut), text.slice(cut + 1)];
}

/** Replace the changes that `isOld` finds by this one, or by none if it has no value. */
function change(key, value, isOld) {
  const kept = changesHere().filter((pair) => !(pair[0] === key && isOld(pair[1])));
  suppose([...kept, ...(value ? [[key, value]] : [])], network);
}

function directionsOf(scene, text) {
  const id = linkId(scene, text);
  const link = scene.links.find((each) => each.id === id);
  return [link, scene.links[link?.reverse]].filter(Boolean);
}

/** Either direction stands for a circuit. */
function isNameOf(scene, kind, name) {
  const ids = ["link", "member"].includes(kind) ? directionsOf(scene, name).map(({ id }) => id) : [];
  return (text) => text === name || ids.includes(linkId(scene, text));
}

function keyOf(kind) {
  return kind === "policy" ? "remove-policy" : `fail-${kind}`;
}

export function isFailedHere(scene, kind, name) {
  const isIt = isNameOf(scene, kind, name);
  return changesHere().some(([key, value]) => key === keyOf(kind) && isIt(value));
}

export function toggleFailure(scene, kind, name) {
  change(keyOf(kind), !isFailedHere(scene, kind, name) && name, isNameOf(scene, kind, name));
}

function wording([key, value], scene) {
  if (key === "scale") return `Traffic × ${value}`;
  if (key === "add-link") return `New circuit ${value}`;
  if (key === "add-policy") return `New policy ${value}`;
  if (key === "remove-policy") return `Without policy ${value}`;
  if (!scene) return `${key} ${value}`;
  if (key.startsWith("fail-")) return `${failureName(scene, key.slice(5), value)} fails`;
  const [id, figure] = setting(value);
  const [link] = directionsOf(scene, id);
  if (key === "set-metric") return `${link ? linkName(scene, link) : id} has metric ${figure}`;
  return `${link ? linkName(scene, link, "–") : id} has capacity ${figure}`;
}

const lastShown = new WeakMap();

/** What someone is typing stays, unless the address itself has changed, as it does on Back. */
function showValue(input, value) {
  if (document.activeElement !== input || lastShown.get(input) !== value) input.value = value;
  lastShown.set(input, value);
}

const scale = html("input", {
  type: "number",
  min: 0,
  step: "any",
  placeholder: "1",
  onchange: () => change("scale", Number(scale.value || 1) !== 1 && scale.value, () => true),
});
const scaling = html("label", {}, "Traffic ×", scale);

/** `scene` is the network without the scenario. */
export function showScenario(name, scene, error) {
  network = name;
  const changes = changesHere();
  const chip = (pair) => {
    const text = wording(pair, scene);
    const remove = () => suppose(changes.toSpliced(changes.indexOf(pair), 1), network);
    const label = { "aria-label": `Undo: ${text}` };
    return html("span", { class: "chip" }, html("bdi", {}, text), button("×", remove, label));
  };
  const hint = "Click a link or router to fail it or try a metric. It changes only this page.";
  const texts = changes.map((pair) => wording(pair, scene));
  showValue(scale, changes.findLast(([key]) => key === "scale")?.[1] ?? "");
  refill(document.getElementById("changes"), [changes, texts, error], () => [
    changes.length ? changes.map(chip) : html("span", { class: "muted" }, hint),
    error && html("p", { class: "note warning" }, error),
  ]);
  refill(document.getElementById("scenario-tools"), null, () => [
    scaling,
    copyButton("Copy link", () => location.href),
    button("Clear", () => suppose([], network), { class: "clear" }),
  ]);
}

/** An input for one of a link's figures. Emptied, it gives the link its own figure back. */
function figureInput(scene, label, key, ids, own, attributes) {
  const isOld = (text) => ids.includes(linkId(scene, setting(text)[0]));
  const onchange = () => {
    const value = input.value.trim();
    if (input.reportValidity()) change(key, value && value !== own && `${ids[0]}=${value}`, isOld);
  };
  const input = html("input", { placeholder: own, onchange, ...attributes });
  const update = () => {
    const text = changesHere().findLast((pair) => pair[0] === key && isOld(pair[1]))?.[1];
    showValue(input, text ? setting(text)[1] : "");
  };
  return { element: html("label", {}, html("bdi", {}, label), input), update };
}

/** An input for a new policy from this router. */
function policyInput(headend) {
  const onchange = () => {
    const text = input.value.trim();
    if (text) change("add-policy", `${headend}>${text}`, (old) => old === `${headend}>${text}`);
    input.value = "";
  };
  const input = html("input", { placeholder: "B,via=C D", onchange });
  return { element: html("label", {}, "Try a policy to", input), update: () => {} };
}

const controls = html("div", { class: "controls" });
let inputs = [];

/** They are rebuilt only for another subject, so that an update never takes a click or a key. */
export function controlsFor(scene, kind, name) {
  const directions = kind === "link" ? directionsOf(scene, name) : [];
  const ids = directions.map(({ id }) => id);
  const subject = [
    kind,
    name,
    directions.map(({ id, metric, capacity }) => [id, metric, capacity]),
  ];
  refill(controls, subject, () => {
    const whole = { type: "number", min: 1, max: 16777215 };
    // Leaving a LAN costs nothing, and that is not for anyone to set.
    inputs = directions
      .filter(({ metric }) => metric > 0)
      .map((link) =>
        figureInput(
          scene,
          `Try a metric on ${linkName(scene, link)}`,
          "set-metric",
          [link.id],
          `${link.metric}`,
          whole,
        ),
      );
    const capacity = directions[0]?.capacity;
    if (capacity)
      inputs.push(figureInput(scene, "Try a capacity", "set-capacity", ids, rate(capacity)));
    if (kind === "router") inputs.push(policyInput(name));
    const fail = button("", () => toggleFailure(scene, kind, name), { class: "primary" });
    const ask = (label, view) => button(label, () => goTo(view));
    const actions = [
      fail,
      directions[0]?.members &&
        button("Fail a member", () => change("fail-member", ids[0], () => false)),
      ["link", "router"].includes(kind) && ask("Plan a drain", { ask: "drain", [kind]: name }),
      kind === "router" && ask("Trace a path", { ask: "path", from: name }),
    ];
    return [html("div", {}, actions), inputs.map(({ element }) => element)];
  });
  const verb = kind === "policy" ? "Remove" : "Fail";
  const text = `${isFailedHere(scene, kind, name) ? "Restore" : verb} it in the scenario`;
  refill(controls.querySelector(".primary"), text, () => text);
  for (const { update } of inputs) update();
  return controls;
}
