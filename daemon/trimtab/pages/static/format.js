// Figures and names, worded as the terminal words them.

export function percent(ratio, digits = 1) {
  return `${(100 * ratio).toFixed(digits)}%`;
}

export function rate(bps) {
  const units = [
    ["T", 1e12],
    ["G", 1e9],
    ["M", 1e6],
    ["k", 1e3],
  ];
  const [prefix, size] = units.find(([, least]) => bps >= least) ?? ["", 1];
  return `${Number((bps / size).toPrecision(4))} ${prefix}bit/s`;
}

export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function clock(time) {
  return `${new Date(time).toISOString().slice(0, 19).replace("T", " ")}Z`;
}

export function age(milliseconds) {
  const units = [
    ["day", 864e5],
    ["hour", 36e5],
    ["minute", 6e4],
  ];
  const [unit, size] = units.find(([, length]) => milliseconds >= 2 * length) ?? ["second", 1e3];
  return counted(Math.floor(milliseconds / size), unit);
}

export function routerName(router) {
  return router.label || router.name;
}

export function linkName(scene, link, between = "→") {
  const [source, target] = [link.source, link.target].map((end) => routerName(scene.routers[end]));
  return `${source} ${between} ${target}`;
}

/** The id that a typed address means by `SOURCE>TARGET`, if just one link fits. */
export function linkId(scene, text) {
  if (scene.links.some(({ id }) => id === text)) return text;
  const ends = (link, key) => [link.source, link.target].map((end) => scene.routers[end][key]);
  const fitting = scene.links.filter((link) =>
    ["name", "label"].some((key) => ends(link, key).join(">") === text),
  );
  return fitting.length === 1 ? fitting[0].id : text;
}

export function linkLoad(link) {
  if (link.down) return "failed";
  if (link.load === undefined) return link.capacity ? rate(link.capacity) : "";
  if (link.utilization === undefined) return rate(link.load);
  return `${percent(link.utilization)}: ${rate(link.load)} of ${rate(link.capacity)}`;
}

/** What the link's counter shows, beside what the demands explain. */
export function linkCounter({ measured, load, background, capacity }) {
  const share = (bps) => (capacity ? percent(bps / capacity) : rate(bps));
  const modelled = `modelled ${share(load - (background ?? 0))}`;
  if (measured !== undefined) return `measured ${share(measured)}, ${modelled}`;
  return background && `${modelled}, and ${share(background)} unexplained`;
}
