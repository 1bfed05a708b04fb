// The stored models, with upload, download, swap and rollback.

import { get, poll, request, unlessBug } from "../shared/api.js";
import { $, el, enable, onPress, redraw, say } from "../shared/dom.js";
import { counted, fixed, interval, whole } from "../shared/format.js";
import { aucMarks } from "./auc.js";

const WHEN = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/** Fires `change` whenever the list has been read again. */
export class Models extends EventTarget {
  all = [];
  #session;

  constructor(session) {
    super();
    this.#session = session;
    onPress($("rollback"), () => this.#activate("POST", "/model/rollback"));
    onPress($("upload"), () => $("model-file").click());
    $("model-file").onchange = ({ target }) => this.#upload(target);
    enable($("rollback"), false);
    session.on("state", () => this.#refresh().catch(unlessBug));
    poll(
      () => this.#refresh(),
      () => 10,
    );
  }

  get active() {
    return this.all.find((model) => model.id === this.#session.brief.model);
  }

  /** Return target, nontarget or flash, reading a sender's own markers by the active model's map. */
  kindOf(marker) {
    const map = this.active?.marker_map ?? {};
    const name = [marker, marker.split("/")[0]].find((key) => Object.hasOwn(map, key));
    const kind = (name ? map[name] : marker)
      .split("/")[0]
      .toLowerCase()
      .replace(/[\s_-]/g, "");
    return kind === "target" || kind === "nontarget" ? kind : "flash";
  }

  async #refresh() {
    if (!this.#session.online) return;
    const { models, warnings } = await get("/v1/models");
    this.all = models;
    $("no-models").hidden = models.length > 0;
    $("models-table").hidden = !models.length;
    say($("models-warnings"), warnings.join(" "), "warn");
    enable($("rollback"), Boolean(this.#session.brief.can_roll_back));
    redraw($("models"), [models, this.active?.id], () => models.flatMap((model) => this.#rows(model)));
    this.dispatchEvent(new Event("change"));
  }

  #activate(method, route, body) {
    return this.#act(async () => `Now scoring with ${(await this.#session.call(method, route, body)).model}.`);
  }

  #upload(input) {
    const [file] = input.files;
    if (file) this.#act(async () => `Stored ${file.name} as ${(await request("POST", "/v1/models", file)).id}.`);
    input.value = "";
  }

  async #act(action) {
    say($("models-note"));
    try {
      say($("models-note"), await action(), "good");
      await this.#refresh();
    } catch (error) {
      unlessBug(error);
      say($("models-note"), error.message);
    }
  }

  #rows(model) {
    const { id, quality, channels } = model;
    const bar = el("div", { class: "range", "aria-hidden": "true" }, aucMarks(quality.auc, quality.auc_interval));
    const cells = [
      el("td", {}, el("code", {}, id)),
      el("td", {}, model.detector, model.provenance.parent && el("span", { class: "soft" }, " adapted")),
      el(
        "td",
        {},
        bar,
        el("b", {}, fixed(quality.auc)),
        el("span", { class: "soft" }, ` ${interval(quality.auc_interval)}`),
      ),
      el("td", {}, `${counted(quality.targets, "target")} of ${whole(quality.targets + quality.nontargets)}`),
      el("td", { title: channels.join(", ") }, `${counted(channels.length, "channel")}, ${whole(model.rate)} Hz`),
      el("td", {}, WHEN.format(new Date(model.created))),
      el("td", { class: "actions" }, this.#actions(id)),
    ];
    const caveats = model.warnings.map((warning) =>
      el("tr", {}, el("td", { class: "caveat", colspan: cells.length }, warning)),
    );
    return [el("tr", {}, cells), ...caveats];
  }

  #actions(id) {
    const active = id === this.active?.id;
    const label = active ? "Active" : "Use";
    const use = el("button", { "data-key": `use ${id}`, "aria-label": `${label} ${id}` }, label);
    const link = {
      href: `/v1/models/${id}/file`,
      download: "",
      "data-key": `get ${id}`,
      "aria-label": `Download ${id}`,
    };
    enable(use, !active);
    return [
      onPress(use, () => this.#activate("PUT", "/model", { id })),
      el("a", { class: "button", ...link }, "Download"),
    ];
  }
}
