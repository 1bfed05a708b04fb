// The fields of "Find pictures": what the chosen files allow, and what the session already has.

import { get, unlessBug } from "../../shared/api.js";
import { $, setText } from "../../shared/dom.js";
import { counted, isFresh, modelFacts, whole } from "../../shared/format.js";
import { fields } from "../form.js";
import { showGallery } from "./gallery.js";
import { chosenLibrary } from "./library.js";

const FEWEST_PICTURES = 20;
const MOST_PICTURES = 200_000;

let refreshGallery = null;

/** The browser refuses to start while a field has a complaint. */
function checkFiles() {
  const { pictures, examples, others, leftOut } = chosenLibrary();
  const own = fields.pictureFolder.files.length > 0;
  const fits = others.length >= FEWEST_PICTURES && pictures.length <= MOST_PICTURES;
  const range = `${FEWEST_PICTURES} to ${whole(MOST_PICTURES)} JPEG, PNG, GIF, WebP, BMP or AVIF pictures`;
  fields.pictureFolder.setCustomValidity(own && !fits ? `Choose a folder with ${range} besides the examples.` : "");
  fields.pictureExamples.setCustomValidity(examples.length ? "" : "Choose a few examples of what you want to find.");
  fields.pictureCount.closest("label").hidden = own;
  fields.pictureExamples.closest("label").hidden = !own;
  const rest = leftOut ? `, and ${counted(leftOut, "other file")}` : "";
  const text = `The folder has ${counted(pictures.length, "picture")}${rest}. They stay in this browser.`;
  setText($("pictures-note"), own ? text : "With no folder, the page draws shapes, and you look for the stars.");
}

/** Going on is the default, so that a reload and a press on Start do not discard a ranking. */
function offerRanking({ name, flashes }) {
  const possible = flashes > 0 && name === chosenLibrary().name;
  if (possible === $("pictures-ranking").hidden) fields.picturesResume.checked = possible;
  $("pictures-ranking").hidden = !possible;
}

export async function offerPictures(session) {
  if (!refreshGallery) {
    refreshGallery = showGallery(session, offerRanking);
    $("form").addEventListener("change", () => {
      checkFiles();
      refreshGallery().catch(unlessBug);
    });
    checkFiles();
  }
  const { model: id, health, participant } = session.brief;
  const [model] = await Promise.all([id && get(`/v1/models/${id}`), refreshGallery()]);
  $("pictures-model").hidden = !model;
  const sound = model?.task === "rapid series" && model.quality.above_chance && health?.state !== "unwell";
  fields.picturesReuse.checked = sound && isFresh(model) && model.participant === participant;
  if (model) setText($("pictures-model-text"), `Skip the calibration, and use the active model (${modelFacts(model)})`);
}
