// The daemon's page. It polls a cheap pulse, and fetches the rest when the pulse says so.

import { advicePanel } from "./advice.js";
import { Feed, ask, post } from "./api.js";
import { html, keep, refill } from "./dom.js";
import { doubtList } from "./doubts.js";
import { failureData, failurePanel } from "./failure.js";
import { figureTile, figures } from "./figures.js";
import { fileNames, openButton, showFiles } from "./files.js";
import { clock, linkId } from "./format.js";
import { showHeader, showLiveness } from "./header.js";
import { NetworkMap } from "./map.js";
import { outcome, outcomeData } from "./outcome.js";
import { failureName, overview, overviewData } from "./overview.js";
import { changesHere, goTo, here, hrefTo } from "./place.js";
import { answerPanel, pickInto, picksHere, questionForm, questionHere } from "./questions.js";
import { showRecords } from "./records.js";
import { controlsFor, isFailedHere, showScenario, toggleFailure } from "./scenario.js";
import { steadily } from "./steady.js";
import { periodAround, showTimeline } from "./timeline.js";

const PULSE_MS = 1500;
const PULSE_PATIENCE_MS = 10000;
const OWN_MAPS = ["connectivity", "discovery"]; // their scenes are not of the network's routers
const NO_TOPOLOGY =
  "No topology yet. Name a file under “topology” in the configuration, or use trimtab push-snapshot.";
const NO_FILES = "Drop a link-state database or a links table here, or paste one.";

const part = (id) => document.getElementById(id);
const map = new NetworkMap(pick);
const [back, heading] = [html("a", { class: "back" }, "← Overview"), html("h2")];
const feeds = new Map();
let pulse = null;
let heardAt = null;
let outage = "";
let pulseTimer;
let shown = {};

/** Each name has a feed of its own, and `answer/path` is the answer to the question `path`. */
function read(name, query, stamp, family) {
  const request = name.startsWith("answer/")
    ? (asked) => post("console/answer", asked)
    : (asked) => ask(name.split("/")[0], asked);
  if (!feeds.has(name)) feeds.set(name, new Feed(request, render));
  return feeds.get(name).read(query, stamp, family);
}

/** The network at the address's time, without its scenario and with it. Advice is always of now. */
function pictures() {
  const advising = "recommendation" in here();
  const [at, changes] = advising ? [undefined, []] : [here().at, changesHere()];
  const when = [["network", pulse.network], ...(at ? [["at", at]] : [])];
  const stamp = at ? "past" : pulse.stamp;
  const now = read("map", [["network", pulse.network]], pulse.stamp);
  let base = at ? read("map/past", when, stamp, pulse.network) : now;
  if (base.pending && !base.value) base = { ...base, value: now.value };
  const context = [...when, ...changes];
  const tried = changes.length ? read("scenario", context, stamp, pulse.network) : null;
  const picture = tried?.pending ? (tried.value ?? base.value) : (tried ?? base).value;
  const scenes = [...new Set([base.value, picture].map((each) => each?.scene).filter(Boolean))];
  return { now, base, tried, picture, scenes, context, stamp, isLive: !at && !tried };
}

function pick(selection, { shiftKey } = {}) {
  const [[kind, name] = []] = Object.entries(selection ?? {});
  const { question, scenes, picture } = shown;
  if (here().recommendation) map.select(selection);
  else if (picture?.only_drawn?.includes(selection?.link)) goTo(viewOfTunnel(name, picture.scene));
  else if (shiftKey && kind) toggleFailure(scenes.at(-1), kind, name);
  else if (!question) goTo(selection);
  else if (!pickInto(question, selection)) map.select(selection);
}

/** A tunnel that the topology lacks cannot be failed, so it leads to its plan or its router. */
function viewOfTunnel(link, scene) {
  const { mark, source } = scene.links.find(({ id }) => id === link);
  const plan = mark === "new-tunnel" && pulse.advice.find((card) => card.kind === "tunnels");
  return plan ? { recommendation: plan.id } : { router: scene.routers[source].name };
}

async function takePulse() {
  clearTimeout(pulseTimer);
  let trouble = "";
  try {
    const taken = await ask("pulse", { network: here().network ?? "" }, PULSE_PATIENCE_MS);
    if (taken.files?.number !== pulse?.files?.number) feeds.clear(); // they tell of other files
    pulse = taken;
    heardAt = Date.now();
  } catch (error) {
    trouble = error.message + (heardAt ? ` This is how things stood at ${clock(heardAt)}.` : "");
  }
  clearTimeout(pulseTimer);
  pulseTimer = setTimeout(takePulse, PULSE_MS);
  document.body.classList.toggle("stale", Boolean(trouble));
  outage = trouble;
  showLiveness(trouble ? null : pulse);
  render();
}

/** `controls` stay in place while the details change, so that nobody loses what they type. */
function showPanel(data, build, title, controls) {
  back.href = hrefTo({});
  refill(heading, title, () => title && [title[0], title[1] && html("small", {}, title[1])]);
  keep(part("controls"), ![overview, outcome].includes(build) && back, title && heading, controls);
  refill(part("details"), [hrefTo({}), data], () => build(data));
}

function showRecommendation(id, framing) {
  const { value, error } = read("recommendation", { id }, pulse.stamp);
  const { scenes, ...card } = value ?? {};
  if (value && card.network !== pulse.network)
    location.replace(`#${new URLSearchParams({ network: card.network, recommendation: id })}`);
  const data = { card: value && card, error, mayDecide: pulse.caller.role === "writer" };
  showPanel(data, () => advicePanel(data, takePulse));
  map.show(scenes?.length ? scenes : shown.scenes, {
    ...framing,
    ...(OWN_MAPS.includes(card.kind) && { frame: id }),
  });
}

function showFailure(kind, name, framing) {
  const { scenes, context, stamp, tried } = shown;
  const [scene, family] = [scenes.at(-1), JSON.stringify([pulse.network, kind, name])];
  const about = (question, more) =>
    read(question, [...context, ...Object.entries(more)], stamp, family);
  // Only one what-if runs at a time, and the scenario's comes first.
  const wanted = !isFailedHere(scene, kind, name) && !tried?.error;
  const without = !wanted ? null : tried?.pending ? {} : about("failure", { kind, name });
  const demands =
    kind === "link" && wanted && !tried?.pending ? about("demands", { link: name }) : {};
  const way = kind === "policy" && wanted && !tried?.pending ? about("policy", { name }) : {};
  const title = failureName(scene, kind, name);
  const own = kind === "link" && !scenes[0].links.some(({ id }) => id === name) ? scene : scenes[0];
  showPanel(
    failureData(shown.picture ?? shown.base.value, kind, name, without, demands, way),
    failurePanel,
    [title, !title.includes(name) && name],
    controlsFor(own, kind, name),
  );
  const keepsScene = kind === "router" || tried || here().at;
  map.show([...scenes, without?.value?.scene, way.value?.scene].filter(Boolean), {
    ...framing,
    selection: { [kind === "member" ? "link" : kind]: name },
    opening: way.value?.scene.name ?? (keepsScene ? scene.name : undefined),
  });
}

function showQuestion(question, framing) {
  const { given, isReady, presses } = questionHere(question);
  // A press asks anew. Only a quick question also follows the network by itself.
  const query = [...shown.context, ["ask", here().ask], ...given, ["press", presses]];
  const stamp = question.searches ? "" : shown.stamp;
  const { value, error } = isReady ? read(`answer/${here().ask}`, query, stamp) : {};
  const form = questionForm(question, shown.scenes.at(-1), render);
  showPanel(
    {
      ...question,
      isReady,
      blocks: value?.blocks,
      doubts: value?.doubts.filter(({ summary }) => !part("doubts").textContent.includes(summary)),
      made: question.searches && value?.made,
      error,
    },
    answerPanel,
    [question.title],
    form,
  );
  map.show(value?.scenes.length && !error ? value.scenes : shown.scenes, {
    ...framing,
    opening: question.opening,
    selection: value && !error ? null : picksHere(question, shown.scenes[0]),
  });
}

function showOverview(summary, framing) {
  const { now, isLive, scenes } = shown;
  if (isLive) {
    const data = overviewData(pulse, summary, now.value);
    if (now.error && now.value) data.broken.push(`The map is out of date. ${now.error}`);
    showPanel(data, overview);
  } else showPanel(outcomeData(shown), outcome, [shown.tried ? "Scenario" : "As it was"]);
  map.show(scenes, framing);
}

function showHistory(summary) {
  const { network, stamp, files } = pulse;
  const now = Date.parse(pulse.now);
  const period = periodAround(now, files);
  const timeline = read("timeline", { network, ...period }, stamp, network).value;
  showTimeline(!files || files.last_time ? timeline : undefined, now, render);
  showRecords(pulse, summary, read("history", { network }, stamp).value ?? [], timeline, render);
}

/** The name in the address, if the daemon has no such network. Opened files get new names. */
function unknownNetwork() {
  const { network } = here();
  const isKnown = !pulse || pulse.files || pulse.networks.some(({ name }) => name === network);
  return !isKnown && network;
}

function render() {
  const lost = unknownNetwork();
  const alert = outage || (lost ? `There is no network “${lost}”. Choose one above.` : "");
  document.body.classList.toggle("lost", Boolean(lost));
  steadily(() => {
    refill(part("outage"), alert, () => alert);
    if (lost) showHeader({ ...pulse, network: lost }, {});
    else if (pulse) showNetwork();
  });
}

function showNetwork() {
  const [{ network, networks, files }, view] = [pulse, here()];
  if (networks.some(({ name }) => name === view.network && name !== network)) return; // its pulse is on the way
  const questions = read("questions", {}, "").value ?? {};
  const question = Object.hasOwn(questions, view.ask ?? "") && questions[view.ask];
  shown = { ...pictures(), question };
  const { base, tried, picture, scenes, isLive } = shown;
  const summary = networks.find(({ name }) => name === network);
  const kind = !view.ask && ["link", "router", "srlg", "member", "policy"].find((key) => key in view);
  const empty = files ? NO_FILES : NO_TOPOLOGY;
  const notice = base.error ?? (base.value ? empty : "Laying out the network…");
  const framing = { subject: location.hash, frame: `${network} ${files?.topology}`, notice };

  document.title = `${(files && fileNames(files)) || network} · Trimtab`;
  document.body.classList.toggle("advising", "recommendation" in view);
  document.body.classList.toggle("asking", Boolean(question));
  document.body.classList.toggle("supposing", Boolean(tried));
  document.body.classList.toggle("past", Boolean(view.at));
  document.body.classList.toggle("exploring", Boolean(files));
  document.body.classList.toggle("eventless", Boolean(files && !files.log));
  document.querySelector("main").ariaBusy = Boolean(base.pending || tried?.pending);
  showHeader(pulse, questions);
  const doubts = (view.at && !view.recommendation ? base.value?.doubts : summary.doubts) ?? [];
  refill(part("doubts"), doubts, doubtList);
  showFiles(files, takePulse);
  showScenario(network, scenes[0], !base.error && tried?.error);
  const tiles = figures(pulse, summary, { picture, base: tried && base.value, isLive });
  refill(part("figures"), tiles, () => tiles.map(figureTile));
  showHistory(summary);
  if (view.recommendation) showRecommendation(view.recommendation, framing);
  else if (question && scenes.length) showQuestion(question, framing);
  else if (kind && scenes.length)
    showFailure(kind, kind === "link" ? linkId(scenes.at(-1), view.link) : view[kind], framing);
  else showOverview(summary, framing);
}

addEventListener("hashchange", () => {
  const wasInDetails = part("details").contains(document.activeElement);
  render();
  takePulse();
  part("panel").scrollTop = 0;
  if (wasInDetails) part("panel").focus();
});
addEventListener("keydown", (event) => {
  const isTaken = event.target.matches("input") || document.querySelector("dialog[open]");
  if (event.key === "Escape" && !isTaken) goTo({});
});
part("map").replaceWith(map.element);
part("caller").before(openButton);
takePulse();
