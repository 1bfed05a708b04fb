// The stream's columns: what each is called, and whether it is used as EEG.

import { act } from "../shared/act.js";
import { $, el, redraw } from "../shared/dom.js";

export function showChannels(session, settings) {
  session.on("status", ({ eeg }) => {
    $("columns-form").hidden = !eeg;
    $("no-columns").hidden = Boolean(eeg);
    redraw($("columns"), eeg?.columns ?? [], (columns) => columns.map(column));
  });
  $("columns-form").onsubmit = (event) => {
    event.preventDefault();
    act($("setup-note"), () => apply(session.status.eeg.columns, settings));
  };
}

function column({ label, use }, index) {
  const trigger = use === "trigger";
  const used = { type: "checkbox", checked: use === "eeg", disabled: trigger, "aria-label": `Use ${label}` };
  const name = { type: "text", value: label, required: true, readonly: trigger, "aria-label": `Name of channel ${index + 1}` };
  return el(
    "li",
    { title: trigger && "This channel carries the markers." },
    el("input", { ...used, "data-key": `use ${index}` }),
    el("input", { ...name, "data-key": `name ${index}`, spellcheck: "false" }),
  );
}

async function apply(columns, settings) {
  const rows = [...$("columns").children].map(({ children: [used, name] }) => [used.checked, name.value.trim()]);
  const labels = rows.map(([, name]) => name);
  const channels = rows.filter(([used]) => used).map(([, name]) => name);
  if (!channels.length) return ["Tick at least one channel.", "bad"];
  const renamed = labels.some((label, n) => label !== columns[n].label);
  await settings.change({ eeg: { labels: renamed ? labels : undefined, channels } });
}
