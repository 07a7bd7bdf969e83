// Whoever types a plan in leaves the pointer on a Copy button. It must be the same one afterwards.

const panel = document.getElementById("panel");
const anchors = () => [...panel.querySelectorAll("[data-anchor]")];
const topOf = (element) => element.getBoundingClientRect().top;
let pointerY = 0;

addEventListener("pointermove", ({ clientY }) => (pointerY = clientY));
addEventListener("hashchange", () => (panel.style.paddingBottom = ""));

/** Run `change`, and scroll so that the anchor nearest to the pointer stays where it is. */
export function steadily(change) {
  const [nearest] = anchors()
    .map((element) => ({ name: element.dataset.anchor, top: topOf(element) }))
    .filter(({ top }) => top > 0 && top < innerHeight)
    .sort((a, b) => Math.abs(a.top - pointerY) - Math.abs(b.top - pointerY));
  change();
  const twin = nearest && anchors().find(({ dataset }) => dataset.anchor === nearest.name);
  const drift = () => Math.round(topOf(twin) - nearest.top);
  if (!twin || !drift()) return;
  panel.scrollBy(0, drift());
  scrollBy(0, drift()); // on a narrow screen it is the page that scrolls
  if (drift() <= 0) return;
  // What lay below has gone, and there is nothing left to scroll into.
  panel.style.paddingBottom = `${parseFloat(getComputedStyle(panel).paddingBottom) + drift()}px`;
  panel.scrollBy(0, drift());
  scrollBy(0, drift());
}
