// The markers seen so far with their fields, which of them are targets and non-targets, and the likeliest rule.

import { act } from "../shared/act.js";
import { poll } from "../shared/api.js";
import { $, el, onPress, redraw, setText, toggleButton } from "../shared/dom.js";
import { whole } from "../shared/format.js";

const KINDS = { target: "Target", nontarget: "Non-target" };
const OUR_OWN = /^((target|nontarget|flash|select)(\/[\d+,]+)?$|(dropped-frames|label)\/)/;
const OVERFLOW = "(others)";
const FEW_VALUES = 4; // A field with more says what flashed, rather than its class.

export function showMarkers(session, settings) {
  const offer = el("p", { id: "proposal", class: "offer" });
  const tally = el("p", { id: "classes" });
  const fieldList = el("ul", { id: "fields", class: "scroll" });
  $("seen").before(offer, tally, fieldList);
  let status = null;
  let latest = { fields: [] };

  const change = (markers) =>
    act($("setup-note"), async () => {
      await settings.change((now) => ({ markers: markers(now.markers) }));
      await Promise.all([session.readStatus(), readFields()]);
    });

  function ruleRow(rule, meaning) {
    const mark = (kind) => change((now) => withMeaning(now, rule, meaning === kind ? null : kind));
    const buttons = Object.entries(KINDS).map(([kind, label]) =>
      toggleButton(label, `${label}: ${rule}`, meaning === kind, () => mark(kind)),
    );
    const other = meaning && !KINDS[meaning] && el("span", { class: "soft" }, meaning);
    return el("li", {}, el("code", {}, rule), other, el("span", { class: "soft count" }), buttons);
  }

  function codeRow(name, isCode) {
    const toggle = () => change(() => ({ code: isCode ? null : name }));
    const button = toggleButton("What flashed", `What flashed: ${name}`, isCode, toggle);
    return el("li", {}, el("code", {}, name), el("span", { class: "soft count" }), button);
  }

  /** The counts change all the time, and must not rebuild the buttons. */
  function list(node, rows) {
    const build = ({ rule, meaning, field, isCode }) => (field ? codeRow(field, isCode) : ruleRow(rule, meaning));
    redraw(node, rows.map(({ count, ...shape }) => shape), (shapes) => shapes.map(build));
    node.querySelectorAll(".count").forEach((count, n) => setText(count, rows[n].count));
  }

  function draw() {
    if (!status || !settings.now) return;
    const { seen, meanings } = status.markers;
    const fields = latest.fields.length > 1 ? latest.fields : [];
    const texts = fields.length ? [] : Object.keys(seen).filter((text) => !OUR_OWN.test(text) && text !== OVERFLOW);
    list($("seen"), texts.sort(byNumber).map((rule) => ({ rule, meaning: meanings[rule], count: `${whole(seen[rule])}×` })));
    list(fieldList, fields.flatMap((field) => fieldRows(field, settings.now.markers)));
    setText($("seen-summary"), summary(seen, texts.length + fields.length));
    const counted = texts.length + fields.length && latest.targets + latest.nontargets;
    setText(tally, counted ? `The last ${whole(latest.events)} events give ${counts(latest)}.` : "");
    redraw(offer, latest.proposal?.flags ?? null, (flags) => {
      if (!flags) return [];
      const use = el("button", { type: "button", "data-key": "use" }, "Use this rule");
      onPress(use, () => change(() => latest.proposal?.markers ?? {}));
      return ["Likeliest: ", el("code", {}, flags), " ", el("span", { class: "count" }), " ", use];
    });
    if (latest.proposal) setText(offer.querySelector(".count"), `gives ${counts(latest.proposal)}.`);
  }

  async function readFields() {
    if (!session.online || $("setup").hidden) return;
    latest = await session.call("GET", "/markers");
    draw();
  }

  session.on("status", (now) => {
    status = now;
    draw();
  });
  settings.addEventListener("change", draw);
  poll(readFields, () => 1.5);
}

const byNumber = (a, b) => a.localeCompare(b, "en", { numeric: true });
const counts = ({ targets, nontargets }) => `${whole(targets)} targets and ${whole(nontargets)} non-targets`;

/** Return a row for each of a few values, or else one row for the field. */
function fieldRows({ name, values, distinct }, rules) {
  if (distinct > FEW_VALUES) {
    const first = values.slice(0, 3).map(([value, count]) => `${value.slice(0, 16)} (${whole(count)}×)`);
    return [{ field: name, isCode: rules.code === name, count: `${first.join(", ")} and ${whole(distinct - 3)} more` }];
  }
  return [...values]
    .sort(([a], [b]) => byNumber(a, b))
    .map(([value, count]) => {
      const rule = `${name}=${value}`;
      const meaning = Object.keys(KINDS).find((kind) => rules[kind].includes(rule)) ?? rules.map[rule];
      return { rule, meaning, count: `${whole(count)}×` };
    });
}

/** Return the marker settings in which `rule` means `kind`, or with null, nothing. */
function withMeaning({ target, nontarget, map }, rule, kind) {
  const rules = (texts, own) => [...texts.filter((other) => other !== rule), ...(kind === own ? [rule] : [])];
  const rest = Object.entries(map).filter(([other]) => other !== rule);
  return { target: rules(target, "target"), nontarget: rules(nontarget, "nontarget"), map: Object.fromEntries(rest) };
}

function summary(seen, foreign) {
  if (foreign) return "Say which is which. The target is what the person looks for, and is usually the rarer.";
  if (Object.keys(seen).length) return "Every marker so far is understood as it is.";
  return "None has come yet. Run your stimulus program, and its markers appear here. The stimulus page needs no set-up.";
}
