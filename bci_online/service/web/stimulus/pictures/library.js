// The pictures that the user has chosen. They are read in this tab, and neither they nor their names are sent.
//
// A library has `pictures`, of which item N is the Nth, `examples` of what is wanted, and `others` to calibrate
// against. Each of those has a `name`, and `load()` for a bitmap. The library's own `name` is a fingerprint,
// by which a ranking in the service is matched to it again.

import { fields } from "../form.js";
import { shapeLibrary } from "./shapes.js";

const READABLE = /^[^.].*\.(jpe?g|png|gif|webp|bmp|avif)$/is;
const LONGEST_SIDE = 512;

const pathOf = (file) => file.webkitRelativePath.split("/").slice(1).join("/") || file.name;
const keyOf = ({ name, size }) => `${size}/${name}`;

/** Decode a file, and keep it small: a series of photographs would otherwise take gigabytes. */
async function decode(file) {
  const whole = await createImageBitmap(file);
  const scale = LONGEST_SIDE / Math.max(whole.width, whole.height);
  if (scale >= 1) return whole;
  const [resizeWidth, resizeHeight] = [whole.width, whole.height].map((side) => Math.ceil(scale * side));
  return createImageBitmap(whole, { resizeWidth, resizeHeight, resizeQuality: "medium" }).finally(() => whole.close());
}

const picture = (file) => ({ name: pathOf(file), key: keyOf(file), load: () => decode(file) });

/** Return the FNV-1a hash of the pictures' paths and sizes. */
function fingerprint(pictures) {
  let hash = 2166136261;
  for (const { name, key } of pictures)
    for (const letter of `${name}\n${key}\n`) hash = Math.imul(hash ^ letter.codePointAt(0), 16777619);
  return (hash >>> 0).toString(16);
}

let folder = null;

/** Return the chosen folder's pictures in the order of their paths, or null. It is read once for each choice. */
function readFolder() {
  const { files } = fields.pictureFolder;
  if (!files.length) return null;
  if (folder?.first === files[0]) return folder;
  const pictures = [...files].filter(({ name }) => READABLE.test(name)).map(picture);
  pictures.sort((a, b) => (a.name > b.name) - (a.name < b.name));
  const name = `folder/${pictures.length}/${fingerprint(pictures)}`;
  return (folder = { first: files[0], name, pictures, leftOut: files.length - pictures.length });
}

/** Return the library that the form describes. */
export function chosenLibrary() {
  if (!readFolder()) return shapeLibrary(Math.min(+fields.pictureCount.value, +fields.pictureCount.max));
  const examples = [...fields.pictureExamples.files].map(picture);
  const keys = new Set(examples.map(({ key }) => key));
  return { ...folder, examples, others: folder.pictures.filter(({ key }) => !keys.has(key)) };
}

/** Return the library that a ranking was made of, if this tab has it. */
export function libraryOf({ name, items }) {
  if (name === `shapes/${items}`) return shapeLibrary(items);
  return readFolder()?.name === name ? folder : null;
}

/** Draw a bitmap as large as it fits, in the middle of a square. */
export function drawWithin(pen, bitmap, left, top, side) {
  const scale = side / Math.max(bitmap.width, bitmap.height);
  const [width, height] = [scale * bitmap.width, scale * bitmap.height];
  pen.drawImage(bitmap, left + (side - width) / 2, top + (side - height) / 2, width, height);
}
