// What has been selected, and each item's probability in the selection under way.

import { poll } from "../shared/api.js";
import { $, el, redraw, setText } from "../shared/dom.js";
import { SPELLER_ITEMS, counted, fixed, percent } from "../shared/format.js";
import { itemLabels, markedText } from "../shared/text.js";

const MOST_CELLS = 100;
const LEADERS = 25; // With more items than cells, only the likeliest are shown.
const IDLE_SECONDS = 3;

export function showSelections(session) {
  let [selecting, due] = [false, 0];
  const refresh = async () => {
    if (!session.online || performance.now() < due) return;
    due = performance.now() + 1000 * IDLE_SECONDS;
    const status = await session.call("GET", "/selection");
    selecting = Boolean(status.settings);
    const typed = (selecting ? status.settings.keys : status.typing) && (await session.call("GET", "/text"));
    const shows = selecting || Boolean(typed?.text); // The text outlasts the task that typed it.
    $("no-selection").hidden = shows;
    $("selecting").hidden = !shows;
    $("selection-rule").hidden = !selecting;
    if (!shows) return;
    if (typed) showTyped({ ...status, settings: status.settings ?? status.typing }, typed);
    else showChosen(status, session.selections);
    if (selecting) setText($("selection-rule"), `Decides at ${+(100 * status.settings.confidence).toPrecision(6)}%`);
  };
  session.on("result", () => selecting && (due = 0));
  for (const type of ["state", "selection"]) session.on(type, () => (due = 0));
  poll(refresh, () => 0.3);
}

function showTyped({ settings, posterior, summary }, typed) {
  const labels = itemLabels(settings, typed.suggestions);
  redraw($("spelled"), [typed.text, typed.mended], () => [markedText(typed)]);
  $("spelled").scrollTop = $("spelled").scrollHeight;
  showPosterior(posterior, settings, (item) => labels[item - 1]);
  setText($("selection-summary"), summary ? describe(summary, typed.characters_per_minute) : "");
}

function showChosen({ settings, posterior, summary }, selections) {
  const spells = settings.grid?.toLowerCase() === "6x6";
  const name = (item) => (spells ? SPELLER_ITEMS[item - 1] : String(item));
  const isGuess = ({ confidence }) => confidence <= 1.001 / posterior.length; // As when there was no model.
  const made = summary.selections ? selections.slice(-Math.min(summary.selections, spells ? 40 : 10)) : [];
  redraw($("spelled"), [made, spells], () => made.flatMap((choice) => [chosen(choice, isGuess(choice) ? () => "?" : name), spells ? "" : " "]));
  showPosterior(posterior, settings, name);
  setText($("selection-summary"), describe(summary));
}

function chosen({ item, confidence, flashes, decided, truth }, name) {
  const verdict = !decided ? "undecided" : truth != null && truth !== item ? "wrong" : null;
  const title = `${percent(confidence)} after ${flashes} flashes${verdict ? `, ${verdict}` : ""}`;
  return el("span", { class: verdict, title }, name(item));
}

function showPosterior(posterior, { grid }, name) {
  const gridColumns = Number(grid?.split(/x/i)[1]);
  const items = posterior.map((probability, n) => [name(n + 1), Math.floor(100 * probability) / 100]);
  const fits = items.length <= MOST_CELLS;
  const shown = fits ? items : items.sort((a, b) => b[1] - a[1]).slice(0, LEADERS);
  $("posterior").style.setProperty(
    "--columns",
    fits && gridColumns <= 12 ? gridColumns : Math.ceil(Math.sqrt(shown.length)),
  );
  redraw($("posterior"), shown, () => shown.map(cell));
}

function cell([label, probability]) {
  const look = { style: `--fill: ${percent(probability ** 0.7)}`, class: probability > 0.6 && "likely" };
  return el("div", look, el("span", { class: label?.length > 1 && isNaN(label) && "word", title: label }, label), probability >= 0.1 && el("small", {}, percent(probability)));
}

function describe(summary, characters) {
  const { selections, decided, known, correct, mean_flashes: flashes, bits_per_minute: rate } = summary;
  if (!selections) return "No selection yet.";
  const parts = [
    known ? `${correct} of ${known} right` : counted(selections, "selection"),
    decided < selections && `${selections - decided} undecided`,
    `${fixed(flashes, 0)} flashes each`,
    characters != null && `${fixed(characters, 1)} characters a minute`,
    characters == null && rate != null && `${fixed(rate, 0)} bits a minute of flashing`,
  ];
  return parts.filter(Boolean).join(" · ");
}
