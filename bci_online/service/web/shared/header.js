// The header of a page about one session: the picker, the state, and links that keep the session.

import { get, poll } from "./api.js";
import { $, el, redraw, setText } from "./dom.js";
import { Session } from "./session.js";

const TONES = { running: "good", waiting: "warn", stalled: "bad", error: "bad", offline: "bad" };
const query = (name) => `?${new URLSearchParams({ session: name })}`;

/** Return the session that the address names, or else `main`. The caller starts it with `follow`. */
export function openSession(backlog) {
  const asked = new URLSearchParams(location.search).get("session");
  const session = new Session(asked || "main", backlog);
  if (asked) for (const link of document.querySelectorAll("a[data-session]")) link.search = query(asked);
  session.on("state", ({ state }) => {
    setText($("state"), state[0].toUpperCase() + state.slice(1));
    $("state").className = `pill ${TONES[state]}`;
  });
  poll(
    () => showSessions(session.name),
    () => 10,
  );
  return session;
}

async function showSessions(current) {
  const names = (await get("/v1/sessions")).sessions.map((session) => session.name);
  const link = (name) =>
    el("a", { href: query(name), "data-key": name, "aria-current": name === current && "true" }, name);
  $("sessions").hidden = names.every((name) => name === current);
  redraw($("sessions"), names, () => ["Session:", ...names.map(link)]);
}
