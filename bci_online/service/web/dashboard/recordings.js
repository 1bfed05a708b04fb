// The recordings in the data folder, with their sizes, to download or delete.

import { get, poll, request, unlessBug } from "../shared/api.js";
import { $, el, enable, onPress, redraw, setText } from "../shared/dom.js";
import { counted, fileSize, when } from "../shared/format.js";
import { act } from "../shared/act.js";
import { downloadLink, personCell } from "./cells.js";

/** Fires `change` whenever the list has been read again. */
export class Recordings extends EventTarget {
  all = [];
  #session;

  constructor(session) {
    super();
    this.#session = session;
    session.on("state", () => this.#refresh().catch(unlessBug));
    poll(
      () => this.#refresh(),
      () => 5,
    );
  }

  async #refresh() {
    if (!this.#session.online) return;
    const { recordings } = await get("/v1/recordings");
    this.all = recordings.sort((a, b) => new Date(b.modified) - new Date(a.modified));
    const bytes = recordings.reduce((sum, recording) => sum + recording.bytes, 0);
    setText($("recordings-total"), `${counted(recordings.length, "file")}, ${fileSize(bytes)}`);
    $("recordings-table").hidden = !recordings.length;
    redraw($("recordings"), this.all, (all) => all.map((recording) => this.#row(recording)));
    this.dispatchEvent(new Event("change"));
  }

  #row(recording) {
    const { name, bytes, modified, active } = recording;
    const path = `/v1/recordings/${encodeURIComponent(name)}`;
    const remove = el("button", { "data-key": `delete ${name}`, "aria-label": `Delete ${name}` }, "Delete");
    enable(remove, !active);
    onPress(remove, () => this.#delete(name, path));
    return el(
      "tr",
      {},
      el("td", {}, el("code", {}, name)),
      personCell(recording),
      el("td", {}, fileSize(bytes)),
      el("td", {}, active ? el("span", { class: "pill good" }, "Being written") : when(modified)),
      el("td", { class: "actions" }, downloadLink(`${path}/file`, name), remove),
    );
  }

  #delete(name, path) {
    if (!confirm(`Delete ${name}? This cannot be undone.`)) return;
    act($("recordings-note"), async () => {
      await request("DELETE", path);
      await this.#refresh();
      $("recordings-title").focus();
      return `Deleted ${name}.`;
    });
  }
}
