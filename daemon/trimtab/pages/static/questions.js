// Any question that the daemon has a form for: the form, and the answer's blocks.

import { renderBlocks } from "./blocks.js";
import { html, refill } from "./dom.js";
import { doubtList } from "./doubts.js";
import { clock, linkId, routerName } from "./format.js";
import { goTo, here, pairsHere } from "./place.js";

const form = html("form", { class: "question" });
let presses = 0;

function valuesOf(field) {
  return pairsHere((key) => key === field.key).map(([, value]) => value);
}

/** The form's fields in the address. A search waits for its button, which adds `go`. */
export function questionHere({ fields, searches }) {
  const given = fields.flatMap((field) => valuesOf(field).map((value) => [field.key, value]));
  const whole = fields.every((field) => !field.required || valuesOf(field).length);
  return { given, isReady: whole && (!searches || "go" in here()), presses };
}

/** The routers and links that the form names, as a selection for the map. */
export function picksHere({ fields }, scene) {
  const named = (kind) => fields.filter(({ picks }) => picks === kind).flatMap(valuesOf);
  const routers = scene.routers.filter((r) =>
    named("router").some((n) => [r.name, r.label].includes(n)),
  );
  const link = named("link").map((text) => linkId(scene, text));
  return { link, router: routers.map(({ name }) => name) };
}

function typedPairs() {
  return [...new FormData(form)].filter(([, value]) => value.trim());
}

/** A click on the map fills the first empty field of its kind, or else starts again. */
export function pickInto({ fields }, selection) {
  const [kind, name] = Object.entries(selection ?? {})[0] ?? [];
  const fitting = fields.filter((field) => field.picks === kind);
  if (!fitting.length) return false;
  let pairs = typedPairs();
  const empty = fitting.find((field) => !pairs.some(([key]) => key === field.key));
  const { key, repeats } = empty ?? fitting[0];
  const isSame = (pair) => pair[0] === key && pair[1] === name;
  if (repeats)
    pairs = pairs.some(isSame) ? pairs.filter((p) => !isSame(p)) : [...pairs, [key, name]];
  else if (empty) pairs.push([key, name]);
  else pairs = [...pairs.filter(([k]) => !fitting.some((field) => field.key === k)), [key, name]];
  goTo([["ask", here().ask], ...pairs]);
  return true;
}

function fieldRows(field) {
  const { key, label, hint, required, choices, picks, repeats } = field;
  const given = valuesOf(field);
  const values = repeats ? [...given, ""] : [given.at(-1) ?? field.default];
  const option =
    (value) =>
    ([choice, text]) =>
      html("option", { value: choice, selected: choice === value }, text);
  const control = (value) =>
    choices.length
      ? html("select", { name: key }, choices.map(option(value)))
      : html("input", {
          name: key,
          value,
          required,
          placeholder: hint,
          list: picks && `${picks}-names`,
          autocomplete: "off",
          spellcheck: "false",
        });
  return values.map((value) => html("label", {}, html("span", {}, label), control(value)));
}

function suggestions(kind, scene) {
  const options =
    kind === "router"
      ? scene.routers.filter(({ lan }) => !lan).map((router) => routerName(router))
      : scene.links.map(({ id }) => id);
  return html(
    "datalist",
    { id: `${kind}-names` },
    options.map((value) => html("option", { value })),
  );
}

export function questionForm(question, scene, onPress) {
  const kinds = [...new Set(question.fields.map(({ picks }) => picks).filter(Boolean))];
  form.onsubmit = (event) => {
    event.preventDefault();
    presses++;
    goTo([["ask", here().ask], ...typedPairs(), ...(question.searches ? [["go", "1"]] : [])]);
    onPress();
  };
  refill(form, [question, questionHere(question).given, scene.links.length], () => [
    question.fields.map(fieldRows),
    html("button", { class: "primary" }, question.searches ? "Plan" : "Show"),
    kinds.map((kind) => suggestions(kind, scene)),
  ]);
  return form;
}

export function answerPanel({ isReady, invitation, searches, blocks, doubts, made, error }) {
  if (!isReady) return html("p", { class: "muted" }, invitation);
  if (error) return html("p", { class: "note warning" }, error);
  if (!blocks) return html("p", { class: "muted" }, searches ? "Searching…" : "Working it out…");
  const age = () => `Planned at ${clock(made)}. Press Plan again if the network has changed since.`;
  return [doubtList(doubts), renderBlocks(blocks), made && html("p", { class: "why" }, age())];
}
