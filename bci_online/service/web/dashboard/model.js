// The model in use: whose it is, how good, and the ways back from it.

import { act } from "../shared/act.js";
import { $, enable, onPress, setText } from "../shared/dom.js";
import { fixed, modelName, priorPeople } from "../shared/format.js";

const HEALTH = { ok: "working", doubtful: "doubtful", unwell: "not working" };

export function showModel(session, library) {
  const call = (method, route) => () => act($("model-note"), async () => void (await session.call(method, route)));
  onPress($("rollback"), call("POST", "/model/rollback"));
  onPress($("no-model"), call("DELETE", "/model"));
  const draw = () => {
    const [{ active }, { model: id, can_roll_back: canRollBack, health }] = [library, session.brief];
    const people = active ? priorPeople(active) : [];
    const facts = active && [
      `AUC ${fixed(active.quality.auc)}`,
      HEALTH[health?.state],
      active.detector,
      session.status?.adapting && "adapting",
      people.length && `builds on ${people.join(", ")}`,
    ];
    setText($("model-name"), active ? modelName(active) : id ? "…" : "None");
    setText($("model-facts"), facts ? facts.filter(Boolean).join(" · ") : id ? "" : "Calibrate to get one");
    $("model-report").hidden = $("no-model").hidden = !id;
    if (id) $("model-report").href = `/v1/models/${id}/report`;
    enable($("rollback"), Boolean(canRollBack));
  };
  for (const type of ["state", "status"]) session.on(type, draw);
  library.addEventListener("change", draw);
}
