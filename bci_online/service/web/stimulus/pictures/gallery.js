// The session's ranking as a gallery, and as a CSV file. It shows what the service holds, whoever sent the flashes.

import { poll } from "../../shared/api.js";
import { $, el, onPress, redraw, say, setText } from "../../shared/dom.js";
import { counted, fixed, percent, whole } from "../../shared/format.js";
import { drawWithin, libraryOf } from "./library.js";

const TILES_AT_ONCE = 24;
const TILE_SIDE = 192;
const POLL_SECONDS = 2;

/** Say how far a ranking has come. */
export function describe({ items, flashes, unseen, found, not_found: left }) {
  if (!flashes) return `${counted(items, "picture")} to show.`;
  const shown = `${counted(items, "picture")} in ${counted(flashes, "showing")}`;
  const rest = `about ${left < 10 ? fixed(left, 1) : whole(Math.round(left))} still to find`;
  return `${shown}${unseen ? `, ${whole(unseen)} of them unseen` : ""}: ${whole(found)} found, and ${rest}.`;
}

/** Quote a name, so that a spreadsheet neither splits it nor runs it, whatever its list separator. */
function cell(text) {
  const plain = text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, "\ufffd");
  return `"${plain.replace(/(^|;)(?=[\s"]*[=+\-@])/g, "$1'").replaceAll('"', '""')}"`;
}

async function saveCsv(session) {
  const ranking = await session.call("GET", "/ranking");
  const pictures = libraryOf(ranking)?.pictures;
  const lines = ranking.ranking.map(({ item, probability, flashes }) =>
    [item, probability, flashes, cell(pictures?.[item - 1].name ?? "")].join(),
  );
  const text = ["\ufeffitem,probability,flashes,file", ...lines, ""].join("\n"); // The mark tells Excel it is UTF-8.
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  el("a", { href, download: "ranking.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Keep the gallery up to date while it is in view, and give `onRanking` each answer. Return a way to refresh it. */
export function showGallery(session, onRanking) {
  let limit = TILES_AT_ONCE;
  let [drawnFor, thumbnails, loading] = [null, new Map(), Promise.resolve()];

  /** Pictures are decoded one after another, and each only once. */
  function thumbnail(picture, item) {
    if (thumbnails.has(item)) return thumbnails.get(item);
    const canvas = el("canvas", { width: TILE_SIDE, height: TILE_SIDE, "aria-hidden": "true" });
    const draw = (bitmap) => {
      drawWithin(canvas.getContext("2d"), bitmap, 0, 0, TILE_SIDE);
      bitmap.close();
    };
    if (picture) loading = loading.then(picture.load).then(draw, () => canvas.classList.add("unreadable"));
    return thumbnails.set(item, canvas).get(item);
  }

  function tile({ item, probability, flashes }, library) {
    const picture = library?.pictures[item - 1];
    const figures = [el("b", {}, percent(probability)), `, shown ${flashes}×`];
    const name = el("bdi", { title: picture?.name }, picture?.name ?? `Picture ${item}`);
    return el("li", { class: probability >= 0.9 && "found" }, thumbnail(picture, item), el("span", {}, figures), name);
  }

  async function refresh() {
    if (!session.online || $("setup").hidden || $("gallery-place").hidden) return;
    const ranking = await session.call("GET", `/ranking?limit=${limit}`);
    onRanking(ranking);
    $("gallery").hidden = !ranking.flashes;
    if (!ranking.flashes) return redraw($("gallery-tiles"), null, () => []);
    const library = libraryOf(ranking);
    if (drawnFor !== library?.name) [drawnFor, thumbnails] = [library?.name, new Map()];
    const missing = !library && ranking.name?.startsWith("folder/") && "Choose the same folder again to see the pictures.";
    setText($("gallery-summary"), describe(ranking));
    say($("gallery-note"), [missing, ...ranking.warnings].filter(Boolean).join(" "), "warn");
    redraw($("gallery-tiles"), [ranking.ranking, drawnFor], ([rows]) => rows.map((row) => tile(row, library)));
    $("gallery-more").hidden = limit >= ranking.items;
  }

  const telling = (action) => () => action().catch((error) => say($("gallery-note"), error.message));
  onPress($("gallery-csv"), telling(() => saveCsv(session)));
  onPress($("gallery-more"), () => {
    limit += TILES_AT_ONCE;
    telling(refresh)();
  });
  poll(refresh, () => POLL_SECONDS);
  return refresh;
}
