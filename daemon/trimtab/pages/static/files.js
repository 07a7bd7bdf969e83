// Files that are dropped, pasted or chosen. Only `trimtab explore` takes them.

import { post } from "./api.js";
import { button, fill, html, refill } from "./dom.js";
import { counted } from "./format.js";
import { changesHere, goTo, here, suppose } from "./place.js";

const LONGEST_SHOWN = 200_000; // characters; a browser takes seconds to lay out more

let listing = null; // what the daemon has open, or null if it follows a live network
let onChanged;
const earlierAddresses = []; // one for each change that can be undone

const status = html("p", { role: "status" });
const names = html("div");
const adding = html("input", { type: "checkbox" });
const text = html("textarea", {
  rows: 8,
  "aria-label": "Text to open",
  placeholder: "Paste a link-state database, a links table or demands",
  spellcheck: "false",
  wrap: "off",
});
const chooser = html("input", {
  type: "file",
  multiple: true,
  hidden: true,
  onchange: () => openFiles([...chooser.files]).then(() => (chooser.value = "")),
});
const offer = html(
  "div",
  { class: "offer" },
  text,
  html("label", {}, adding, "Add to the open topology, such as another area's database"),
  html(
    "div",
    {},
    button("Open the text", () => openText(text.value), { class: "primary" }),
    button("Choose files…", () => chooser.click()),
    chooser,
  ),
);
const dialog = html(
  "dialog",
  { "aria-label": "Open files" },
  html(
    "header",
    {},
    html("h2", {}, "Open files"),
    button("Close", () => dialog.close(), { class: "quiet" }),
  ),
  names,
  offer,
  status,
);

function say(message, look = "note warning") {
  fill(status, message).className = message ? look : "";
  if (!dialog.open) dialog.showModal();
}

function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(";base64,")[1] ?? "");
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. Is it a folder?`));
    reader.readAsDataURL(file);
  });
}

/** Open or close files, keep what still fits of the scenario, and tell what was left behind. */
async function change(action, query, body) {
  const [before, scenario] = [listing, changesHere()];
  const after = await post(`console/${action}`, [...query, ...scenario], body);
  const kept = scenario.filter((pair) => after.fitting.some((fit) => `${fit}` === `${pair}`));
  const isInUse = (files, name) => files.open.some((file) => file.name === name && !file.set_aside);
  const names = before.open.map(({ name }) => name);
  const lost = names.filter((name) => isInUse(before, name) && !isInUse(after, name));
  earlierAddresses.push(location.hash);
  const isAnother = before.topology.some((name) => lost.includes(name));
  if (isAnother) location.hash = new URLSearchParams(kept);
  else if (kept.length < scenario.length) suppose(kept, "");
  else if (here().recommendation) goTo({}); // advice starts afresh
  onChanged();
  const dropped = scenario.length - kept.length;
  const losses = [...lost, ...(dropped ? [`${counted(dropped, "change")} of the scenario`] : [])];
  return losses.length ? `No longer in use: ${losses.join(", ")}. Undo brings that back.` : "";
}

async function close(name) {
  say(await change("close", [["name", name]]).catch((error) => error.message));
}

async function undo() {
  try {
    await post("console/undo");
    if (earlierAddresses.length) location.hash = earlierAddresses.pop();
    onChanged();
    say("");
  } catch (error) {
    say(error.message);
  }
}

function openFile({ name, set_aside: reason }) {
  return html(
    "li",
    {},
    html("span", {}, html("bdi", {}, name), reason && html("small", {}, ` Set aside: ${reason}`)),
    button("×", () => close(name), { class: "quiet", "aria-label": `Close ${name}` }),
  );
}

async function openFiles(files) {
  if (!listing)
    return say("This console follows a live network. To look at files, run “trimtab explore”.");
  if (files.reduce((sum, { size }) => sum + size, 0) > listing.max_bytes)
    return say(`Nothing was opened: ${listing.too_large}.`);
  say("Reading…", "muted");
  try {
    const read = async (file) => ({ name: file.name, content: await base64Of(file) });
    const documents = await Promise.all(files.map(read));
    const losses = await change("open", adding.checked ? [["add", 1]] : [], { documents });
    [text.value, adding.checked] = ["", false];
    if (losses) say(losses);
    else dialog.close();
  } catch (error) {
    say(`Nothing was opened. ${error.message}`);
  }
}

/** Under a name of its own, since a file replaces the open one of its name. */
function openText(content) {
  const taken = [...listing.topology, listing.demands, listing.log];
  let number = 1;
  while (taken.includes(`pasted text ${number}`)) number++;
  text.value = content.length <= LONGEST_SHOWN ? content : ""; // to mend, if it is refused
  return openFiles([new File([content], `pasted text ${number}`)]);
}

export const openButton = button("Open files…", () => say(""), { hidden: true });

export function showFiles(files, changed) {
  [listing, onChanged] = [files, changed];
  openButton.hidden = offer.hidden = !files;
  refill(
    names,
    files,
    () =>
      files && [
        html(
          "p",
          { class: "muted" },
          `Drop or paste files anywhere on the page, up to ${files.max_bytes >> 20} MiB at a time. `,
          "Their content says whether they are the topology, the traffic or an event log.",
        ),
        html("ul", { class: "open-files", "aria-label": "Open now" }, files.open.map(openFile)),
        files.can_undo && button("Undo", undo),
      ],
  );
}

export function fileNames({ open }) {
  const inUse = open.filter((file) => !file.set_aside);
  return inUse.map(({ name }) => name.split("/").at(-1)).join(", ");
}

document.body.append(dialog);
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.toggle("dropping", Boolean(listing));
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dropping");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  openFiles([...event.dataTransfer.files]);
});
addEventListener("paste", (event) => {
  const [{ files }, pasted] = [event.clipboardData, event.clipboardData.getData("text/plain")];
  if (!listing || event.target.matches?.("input, textarea")) return;
  // A spreadsheet offers its cells as a picture too.
  if (pasted.includes("\n") || !files.length) openText(pasted);
  else openFiles([...files]);
});
