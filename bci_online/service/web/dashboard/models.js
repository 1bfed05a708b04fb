// The stored models, by participant, with upload, download, swap and rollback.

import { get, poll, request, unlessBug } from "../shared/api.js";
import { $, el, enable, onPress, redraw, say, setOptions } from "../shared/dom.js";
import { counted, fixed, interval, sentence, when, whole } from "../shared/format.js";
import { act } from "../shared/act.js";
import { aucMarks } from "./auc.js";
import { downloadLink, personCell } from "./cells.js";

/** Fires `change` whenever the list has been read again. */
export class Models extends EventTarget {
  all = [];
  #session;

  constructor(session) {
    super();
    this.#session = session;
    onPress($("rollback"), () => this.#act(() => this.#activate("POST", "/model/rollback")));
    $("models-of").onchange = () => this.#draw();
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

  /** The models without the steps of learning that later ones have replaced. Roll back still reaches those. */
  get listed() {
    const replaced = new Set(this.all.map(({ provenance }) => provenance.parent));
    return this.all.filter((model) => !model.provenance.parent || !replaced.has(model.id) || model === this.active);
  }

  /** Swap to a model, and return what to tell the user. */
  use(id) {
    return this.#activate("PUT", "/model", { id });
  }

  async #refresh() {
    if (!this.#session.online) return;
    const { models, warnings } = await get("/v1/models");
    this.all = models;
    $("no-models").hidden = models.length > 0;
    $("models-table").hidden = !models.length;
    say($("models-warnings"), warnings.join(" "), "warn");
    enable($("rollback"), Boolean(this.#session.brief.can_roll_back));
    const names = [...new Set(models.map((model) => model.participant).filter(Boolean))].sort();
    setOptions($("models-of"), [["", "Everybody"], ...names.map((name) => [name, name])]);
    $("models-of").hidden = !names.length;
    redraw($("known-people"), names, () => names.map((value) => el("option", { value })));
    this.#draw();
    this.dispatchEvent(new Event("change"));
  }

  #draw() {
    const name = $("models-of").value;
    const listed = this.listed.filter((model) => !name || model.participant === name);
    redraw($("models"), [listed, this.active?.id], () => listed.flatMap((model) => this.#rows(model)));
  }

  async #activate(method, route, body) {
    return `Now scoring with ${(await this.#session.call(method, route, body)).model}.`;
  }

  #upload(input) {
    const [file] = input.files;
    if (file) this.#act(async () => `Stored ${file.name} as ${(await request("POST", "/v1/models", file)).id}.`);
    input.value = "";
  }

  async #act(action) {
    await act($("models-note"), action);
    await this.#refresh().catch(unlessBug);
  }

  #rows(model) {
    const { id, quality, channels } = model;
    const bar = el("div", { class: "range", "aria-hidden": "true" }, aucMarks(quality.auc, quality.auc_interval));
    const cells = [
      el("td", {}, el("code", {}, id)),
      personCell(model),
      el("td", { class: "wraps" }, model.detector, model.provenance.parent && el("span", { class: "soft" }, " adapted")),
      el(
        "td",
        {},
        bar,
        el("b", {}, fixed(quality.auc)),
        el("span", { class: "soft" }, ` ${interval(quality.auc_interval)}`),
      ),
      el("td", {}, `${counted(quality.targets, "target")} of ${whole(quality.targets + quality.nontargets)}`),
      el("td", { title: channels.join(", ") }, `${counted(channels.length, "channel")}, ${whole(model.rate)} Hz`),
      el("td", { class: "wraps" }, when(model.created)),
      el("td", { class: "actions" }, this.#actions(id)),
    ];
    const caveats = model.warnings.map((warning) =>
      el("tr", {}, el("td", { class: "caveat", colspan: cells.length }, sentence(warning))),
    );
    return [el("tr", {}, cells), ...caveats];
  }

  #actions(id) {
    const active = id === this.active?.id;
    const label = active ? "Active" : "Use";
    const use = el("button", { "data-key": `use ${id}`, "aria-label": `${label} ${id}` }, label);
    enable(use, !active);
    return [onPress(use, () => this.#act(() => this.use(id))), downloadLink(`/v1/models/${id}/file`, id)];
  }
}
