// What the data folder holds, as the service last listed it: models, recordings and people.

import { get, poll, unlessBug } from "../shared/api.js";

const REST_SECONDS = { watched: 4, unwatched: 20 };

/** Fires `change` whenever the lists have been read again. The service decides which names are the same. */
export class Library extends EventTarget {
  models = [];
  warnings = [];
  recordings = [];
  people = [];
  unnamed = null;
  /** Whether the view of people is on show, so that the lists should be fresher. */
  watched = false;
  #session;
  #turns = 0;
  #readAt = -Infinity;

  constructor(session) {
    super();
    this.#session = session;
    let seen = "";
    session.on("state", ({ run, state, model, participant, calibration }) => {
      const now = JSON.stringify([run, state, model, participant, calibration]);
      if (now !== seen) this.refresh().catch(unlessBug);
      seen = now;
    });
    const isDue = () => performance.now() - this.#readAt > 1000 * REST_SECONDS[this.watched ? "watched" : "unwatched"];
    poll(
      async () => isDue() && this.refresh(),
      () => 1,
    );
  }

  get active() {
    return this.model(this.#session.brief.model);
  }

  /** Whoever wears the headset, if they have a name. */
  get present() {
    return this.people.find(({ sessions }) => sessions.includes(this.#session.name));
  }

  model(id) {
    return this.models.find((model) => model.id === id);
  }

  /** The models without the steps of learning that later ones have replaced. Roll back still reaches those. */
  get listed() {
    const [replaced, { active }] = [new Set(this.models.map(({ provenance }) => provenance.parent)), this];
    return this.models.filter((model) => !model.provenance.parent || !replaced.has(model.id) || model === active);
  }

  /** A person's models, the latest first. An upload that does not tell when it was made comes last. */
  modelsOf(person) {
    const ids = new Set(person?.models);
    return this.listed.filter(({ id }) => ids.has(id)).sort((a, b) => new Date(b.made ?? 0) - new Date(a.made ?? 0));
  }

  async refresh() {
    if (!this.#session.online) return;
    const turn = ++this.#turns;
    this.#readAt = performance.now();
    const [models, recordings, people] = await Promise.all(["models", "recordings", "participants"].map((list) => get(`/v1/${list}`)));
    if (turn !== this.#turns) return; // A later answer is on its way.
    Object.assign(this, models, recordings, { people: people.participants, unnamed: people.unnamed });
    this.dispatchEvent(new Event("change"));
  }
}
