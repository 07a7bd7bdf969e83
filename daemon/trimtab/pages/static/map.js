// The map: some scenes to switch between, with pan, zoom, search and a tip under the pointer.

import { areasOf, linksOf } from "./areas.js";
import { button, fill, html, refill, svg } from "./dom.js";
import { drawScene, still } from "./drawing.js";
import { linkCounter, linkLoad, linkName, percent, routerName } from "./format.js";
import { clamp, fitted, measure, underPoint } from "./geometry.js";
import { listenForGestures } from "./gestures.js";
import { legend } from "./marks.js";
import { searchBox, selectionNamed } from "./search.js";

const REDRAW_AFTER_MS = 90; // while the wheel turns, the old drawing is only stretched
const MOST_PRINTED = 8;
// Framed, so that nobody takes them for the live network.
const SUPPOSED = ["After", "Without it", "Scenario", "During the work"];
const BASE_FONT_PIXELS = 13;

export class NetworkMap {
  #scenes = [];
  #scene = null;
  #subject = null;
  #frame = null;
  #selection = null;
  #view = { scale: 1, x: 0, y: 0 };
  #moved = false; // once the user has panned or zoomed, updates leave the view alone
  #shape = null;
  #drawn = []; // a large map is slow to paint, so the same one is never drawn twice
  #drawnScale = 1;
  #timer;
  #layer = svg("g");
  #surface = svg("svg", { class: "surface", tabindex: 0, role: "application" }, this.#layer);
  #switcher = html("div", { class: "switcher" });
  #legend = html("div");
  #tip = html("div", { class: "tip", hidden: true });
  #notice = html("p", { class: "notice" });

  /** `onPick` gets `{link: id}`, `{router: name}`, or null for a click on nothing, and the click. */
  constructor(onPick = (selection) => this.select(selection)) {
    const found = (selection) => {
      this.#reveal(selection);
      this.#surface.focus({ preventScroll: true });
      onPick(selection);
    };
    const zooms = [
      button("+", () => this.#zoom(1.5), { "aria-label": "Zoom in" }),
      button("−", () => this.#zoom(1 / 1.5), { "aria-label": "Zoom out" }),
      button("Fit", () => this.#fit()),
    ];
    const tools = [
      searchBox(() => this.#scene, found),
      this.#switcher,
      html("div", { class: "zooms" }, zooms),
    ];
    const stills = html("div", { class: "stills" });
    this.element = html(
      "section",
      { class: "map", "aria-label": "Map" },
      html("div", { class: "tools" }, tools),
      html("div", { class: "stage" }, this.#surface, this.#tip, this.#notice),
      this.#legend,
      stills,
    );
    this.#surface.setAttribute(
      "aria-label",
      "Network map. Arrow keys pan, + and - zoom, and 0 fits.",
    );
    listenForGestures(this.#surface, {
      pan: (x, y) => this.#move({ ...this.#view, x: this.#view.x + x, y: this.#view.y + y }),
      zoom: (factor, centre) => this.#zoom(factor, centre),
      fit: () => this.#fit(),
      hover: (point) => this.#hover(point),
      click: (point, event) => {
        const { link, router } = this.#under(point) ?? {};
        onPick((link && { link: link.id }) ?? (router && { router: router.name }) ?? null, event);
      },
    });
    addEventListener("locate", ({ detail: names }) => {
      const selection = this.#scene && selectionNamed(this.#scene, names);
      if (!selection) return;
      this.element.scrollIntoView({ block: "nearest" });
      this.#reveal(selection);
      this.select(selection);
    });
    new ResizeObserver(() => this.#resize()).observe(this.#surface);
    addEventListener("beforeprint", () =>
      fill(stills, this.#scenes.slice(0, MOST_PRINTED).map(still)),
    );
    addEventListener("afterprint", () => fill(stills));
  }

  /** A new `subject` starts on the scene named `opening`, or the last. A new `frame` is fitted anew. */
  show(scenes, { subject = "", frame = "", selection = null, notice = "", opening } = {}) {
    const same =
      scenes.length === this.#scenes.length && scenes.every((s, i) => s === this.#scenes[i]);
    fill(this.#notice, !scenes.length && notice);
    if (
      same &&
      subject === this.#subject &&
      JSON.stringify(selection) === JSON.stringify(this.#selection)
    )
      return;
    const isNewChoice = selection && subject !== this.#subject && this.#subject !== null;
    const kept =
      subject === this.#subject && scenes.length === this.#scenes.length ? this.#scene : null;
    this.#moved &&= frame === this.#frame;
    [this.#scenes, this.#subject, this.#frame, this.#selection] = [
      scenes,
      subject,
      frame,
      selection,
    ];
    this.#open(kept?.group, kept?.name ?? opening);
    if (isNewChoice && this.#scene) this.#reveal(selection, { ifHidden: true });
  }

  select(selection) {
    this.#selection = selection;
    this.#draw();
  }

  #open(group, name) {
    const groups = [...new Set(this.#scenes.map((scene) => scene.group))];
    group = groups.includes(group) ? group : groups[0];
    const siblings = this.#scenes.filter((scene) => scene.group === group);
    const names = siblings.map((scene) => scene.name);
    this.#scene = siblings.find((scene) => scene.name === name) ?? siblings.at(-1) ?? null;
    const onchange = (event) => this.#open(groups[event.target.selectedIndex], this.#scene.name);
    const choice = (text) => button(text, () => this.#open(this.#scene.group, text));
    refill(this.#switcher, [this.#subject, groups, names], () => [
      group &&
        html(
          "select",
          { "aria-label": "Pair of ASes", onchange },
          groups.map((g) => html("option", {}, g)),
        ),
      names.length > 1 && names.map(choice),
    ]);
    for (const each of this.#switcher.querySelectorAll("button")) {
      each.setAttribute("aria-pressed", each.textContent === this.#scene.name);
    }
    this.element.classList.toggle("supposed", SUPPOSED.includes(this.#scene?.name));
    fill(this.#legend, this.#scene && legend(this.#scene));
    if (this.#moved && !group) this.#draw();
    else this.#fit();
  }

  /** In the map's own pixels, which grow with the page's text on a large screen. */
  #size() {
    const { width, height } = this.#surface.getBoundingClientRect();
    const unit = parseFloat(getComputedStyle(document.documentElement).fontSize) / BASE_FONT_PIXELS;
    return { width: width / unit, height: height / unit, unit };
  }

  #resize() {
    const { width, height } = this.#size();
    this.#surface.setAttribute("viewBox", `0 0 ${width} ${height}`);
    if (!this.#moved) this.#fit();
  }

  #fitted() {
    const { width, height } = this.#size();
    return fitted(this.#scene?.routers ?? [], width, height);
  }

  #fit() {
    [this.#view, this.#moved] = [this.#fitted(), false];
    this.#draw();
  }

  #centre() {
    const { width, height } = this.#size();
    return { x: width / 2, y: height / 2 };
  }

  #zoom(factor, centre = this.#centre()) {
    const [{ scale, x, y }, whole] = [this.#view, this.#fitted().scale];
    const by = clamp(scale * factor, whole / 2, whole * 60) / scale;
    this.#move({
      scale: scale * by,
      x: centre.x - (centre.x - x) * by,
      y: centre.y - (centre.y - y) * by,
    });
  }

  /** Bring a router or link to the middle, unless the whole map is legible as it is. */
  #reveal(selection, { ifHidden = false } = {}) {
    const { routers, links } = this.#scene;
    const link = links.find(({ id }) => id === selection.link);
    const ends = link
      ? [routers[link.source], routers[link.target]]
      : routers.filter((r) => r.name === selection.router);
    const { scale: zoom, x: left, y: top } = this.#view;
    const isInView = ({ x, y }) =>
      Math.abs(left + zoom * x - this.#centre().x) < this.#centre().x &&
      Math.abs(top + zoom * y - this.#centre().y) < this.#centre().y;
    if (!ends.length || (ifHidden && ends.some(isInView))) return;
    const closer = this.#fitted().scale * Math.sqrt(routers.length / 40);
    if (!this.#moved && closer <= this.#view.scale) return;
    const [centre, a, b] = [this.#centre(), ends[0], ends.at(-1)];
    const scale = Math.min(
      Math.max(closer, this.#view.scale),
      (1.5 * centre.y) / Math.hypot(a.x - b.x, a.y - b.y),
    );
    this.#move({
      scale,
      x: centre.x - (scale * (a.x + b.x)) / 2,
      y: centre.y - (scale * (a.y + b.y)) / 2,
    });
  }

  #move(view) {
    [this.#view, this.#moved, this.#tip.hidden] = [view, true, true];
    this.#place();
    clearTimeout(this.#timer);
    if (view.scale !== this.#drawnScale)
      this.#timer = setTimeout(() => this.#draw(), REDRAW_AFTER_MS);
  }

  #place() {
    const { scale, x, y } = this.#view;
    this.#layer.setAttribute(
      "transform",
      `translate(${x} ${y}) scale(${scale / this.#drawnScale})`,
    );
  }

  #draw() {
    const wanted = [this.#scene, this.#view.scale, JSON.stringify(this.#selection)];
    if (wanted.some((part, index) => part !== this.#drawn[index])) {
      [this.#drawn, this.#drawnScale] = [wanted, this.#view.scale];
      this.#shape = this.#scene && measure(this.#scene, this.#view.scale);
      fill(this.#layer, this.#shape && drawScene(this.#shape, this.#selection));
      this.#tip.hidden = true;
    }
    this.#place();
  }

  #under(point) {
    const [{ scale, x, y }, drawn] = [this.#view, this.#drawnScale];
    const inDrawing = { x: ((point.x - x) * drawn) / scale, y: ((point.y - y) * drawn) / scale };
    return this.#shape && underPoint(this.#shape, inDrawing);
  }

  #hover(point) {
    const hit = point && this.#under(point);
    this.#tip.hidden = !hit;
    this.#surface.classList.toggle("over", Boolean(hit));
    if (!hit) return;
    const { link, router } = hit;
    const lines = link
      ? [
          linkName(this.#scene, link),
          linkLoad(link),
          linkCounter(link),
          link.loss && `RED drops ${percent(link.loss)}`,
          !this.#scene.group &&
            [link.id, link.interface, `metric ${link.metric}`].filter(Boolean).join(" · "),
          ...areasOf(this.#scene, [link]),
        ]
      : [
          routerName(router),
          router.label && router.name,
          ...areasOf(this.#scene, linksOf(this.#scene, router)),
        ];
    fill(
      this.#tip,
      lines.filter(Boolean).map((text) => html("div", {}, text)),
    );
    const [centre, { unit }] = [this.#centre(), this.#size()];
    const away = (axis) => (point[axis] > centre[axis] ? "calc(-100% - 12px)" : "14px");
    Object.assign(this.#tip.style, {
      left: `${unit * point.x}px`,
      top: `${unit * point.y}px`,
      translate: `${away("x")} ${away("y")}`,
    });
  }
}
