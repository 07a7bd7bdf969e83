// What the page shows is all in its address, so that any view can be bookmarked or sent on.
// The network, the time and the scenario stay as they are from one view to the next.

const CHANGES = [
  "fail-link",
  "fail-router",
  "fail-srlg",
  "fail-member",
  "remove-policy",
  "add-policy",
  "set-metric",
  "set-capacity",
  "add-link",
  "scale",
];
const CONTEXT = ["network", "at", ...CHANGES];

/** The address as `[key, value]` pairs, since a key may repeat. */
export function pairsHere(wanted = () => true) {
  return [...new URLSearchParams(location.hash.slice(1))].filter(([key]) => wanted(key));
}

export function here() {
  return Object.fromEntries(pairsHere());
}

export function changesHere() {
  return pairsHere((key) => CHANGES.includes(key));
}

function hashOf(pairs) {
  return `#${new URLSearchParams(pairs)}`;
}

/** The address of another view, such as `{link: id}` or a list of pairs. */
export function hrefTo(view) {
  const context = pairsHere((key) => CONTEXT.includes(key));
  return hashOf([...context, ...new URLSearchParams(view ?? {})]);
}

export function goTo(view) {
  location.hash = hrefTo(view);
}

/** The same view at another time, or live if there is none. */
export function hrefAt(time) {
  const rest = pairsHere((key) => key !== "at" && key !== "recommendation");
  return hashOf([...rest, ...(time ? [["at", time]] : [])]);
}

/** The same view under another scenario. A link that is sent on must name its network. */
export function suppose(changes, network) {
  const rest = pairsHere((key) => !CHANGES.includes(key) && key !== "network");
  location.hash = hashOf([["network", network], ...changes, ...rest]);
}
