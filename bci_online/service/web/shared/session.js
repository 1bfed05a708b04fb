// One session of the service: its routes, and its feed, which reconnects by itself.

import { ApiError, request, sleep, unlessBug, untilVisible } from "./api.js";

const RETRY_SECONDS = 1;
const KEPT_SELECTIONS = 200;

/**
 * Tells listeners of `state`, `status`, `result` and `selection`, and of `restart` when numbers start again from 1.
 * `handover` comes before the first state, and before the first state of each new participant.
 * Besides the service's own states there is `offline`. The feed is closed while the tab is hidden.
 */
export class Session extends EventTarget {
  brief = { state: "connecting", message: "Connecting." };
  status = null;
  selections = [];
  /** How many calls that change something are on their way. */
  changing = 0;
  #run = null;
  #seq = 0;
  #sitting = null;
  #actingFor = null;
  #hangUp = () => {};

  /** `backlog` is how many earlier results the listeners want. */
  constructor(name, backlog = 0) {
    super();
    this.name = name;
    this.path = `/v1/sessions/${encodeURIComponent(name)}`;
    this.backlog = backlog;
    document.addEventListener("visibilitychange", () => document.hidden && this.#hangUp());
  }

  get online() {
    return Boolean(this.brief.run);
  }

  /** Have changes refused once the person of this sitting has left, so that none reaches the next. Null ends that. */
  actFor(sitting) {
    this.#actingFor = sitting;
  }

  address(method, route) {
    const url = new URL(this.path + route, location);
    if (method !== "GET" && this.#actingFor !== null) url.searchParams.set("sitting", this.#actingFor);
    return url.pathname + url.search;
  }

  /** A cable that is pulled closes no socket, so a call with no answer also ends the feed. */
  async call(method, route = "", body = undefined) {
    const changes = Number(method !== "GET");
    this.changing += changes;
    try {
      return await request(method, this.address(method, route), body);
    } catch (error) {
      if (error.code === "unreachable") this.#hangUp();
      throw error;
    } finally {
      this.changing -= changes;
    }
  }

  /** Read the session in full, and tell the listeners of `status`. */
  async readStatus() {
    this.status = await this.call("GET");
    this.#tell("status", this.status);
  }

  /** Return target, nontarget or flash: what a stimulus's marker means to this session. */
  kindOf(marker) {
    const meanings = this.status?.markers.meanings ?? {};
    const kind = Object.hasOwn(meanings, marker) ? meanings[marker] : marker.split("/")[0];
    return kind === "target" || kind === "nontarget" ? kind : "flash";
  }

  /** Listen, until `signal` aborts if one is given. */
  on(type, listener, signal) {
    this.addEventListener(type, (event) => listener(event.detail), { signal });
  }

  async follow() {
    for (;;) {
      await untilVisible();
      try {
        await this.#findPlace();
        await this.#listen();
      } catch (error) {
        unlessBug(error);
        this.#setState({ state: "offline", message: this.#explain(error) });
        await sleep(RETRY_SECONDS);
      }
    }
  }

  async #findPlace() {
    const { run, latest } = await this.call("GET", "/scores?limit=1&run=unknown");
    if (run !== this.#run) {
      [this.#run, this.#seq, this.selections] = [run, 0, []];
      this.#tell("restart");
    }
    this.#seq = Math.max(this.#seq, latest - this.backlog);
  }

  async #listen() {
    const feed = `${this.path}/feed?after=${this.#seq}&run=${this.#run}`;
    const socket = new WebSocket(location.origin.replace("http", "ws") + feed);
    socket.onopen = () => this.#fetchSelections().catch(unlessBug);
    socket.onmessage = (event) => this.#take(JSON.parse(event.data));
    await new Promise((resolve) => (socket.onclose = this.#hangUp = resolve));
    socket.close();
    if (!document.hidden) throw new ApiError("unreachable", "The connection to the service was lost.");
  }

  /** The feed replays results, but not selections. */
  async #fetchSelections() {
    const { latest } = await this.call("GET", "/selections?limit=1&run=unknown");
    const after = Math.max(0, latest - KEPT_SELECTIONS);
    const page = await this.call("GET", `/selections?after=${after}&run=${this.#run}`);
    if (page.run === this.#run) page.selections.forEach((choice) => this.#addSelection(choice));
  }

  #take(message) {
    if (message.type === "state" && message.run !== this.#run) this.#hangUp();
    else if (message.type === "state") this.#setState(message);
    else if (message.type === "selection") this.#addSelection(message);
    else if (message.type === "result") {
      this.#seq = message.seq;
      this.#tell("result", message);
    }
  }

  #addSelection(choice) {
    if (this.selections.some((known) => known.selection === choice.selection)) return;
    this.selections = [...this.selections, choice]
      .sort((a, b) => a.selection - b.selection)
      .slice(-KEPT_SELECTIONS);
    this.#tell("selection", choice);
  }

  #explain(error) {
    if (error.code === "unauthorized") return "The token is no longer accepted. Open this page with ?token=TOKEN.";
    if (error.code === "not_found") return `There is no session “${this.name}”. Choose another, or open it again.`;
    return `${error.message} This page reconnects by itself.`;
  }

  #setState(brief) {
    this.brief = brief;
    if (this.online && brief.sitting !== this.#sitting) {
      if (this.#sitting !== null) this.selections = [];
      this.#sitting = brief.sitting;
      this.#tell("handover");
    }
    this.#tell("state", brief);
  }

  #tell(type, detail) {
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }
}
