// A picture of the user's choosing as the flash. It goes nowhere but this tab, where it lasts as long as its person.

import { $, onPress, setText } from "../shared/dom.js";

const SIDE = 192;
const KEY = "flash-picture";

/** Let the form choose a picture, and have the grid flash with it. */
export function offerPicture(session) {
  const use = (url) => {
    sessionStorage.setItem(KEY, JSON.stringify({ sitting: session.brief.sitting, url }));
    show(url);
  };
  $("face").onchange = async ({ target }) => {
    const [file] = target.files;
    if (!file) return;
    try {
      use(squared(await createImageBitmap(file)));
    } catch {
      setText($("face-note"), `${file.name} is not a picture that this browser can read. Choose a JPEG or a PNG.`);
    }
    target.value = "";
  };
  onPress($("face-remove"), () => use(null));
  session.on("handover", () => {
    const now = session.brief.sitting;
    const { sitting = now, url } = JSON.parse(sessionStorage.getItem(KEY)) ?? {}; // It may precede the first state.
    use(sitting === now && url ? url : null);
  });
}

/** Return the middle of a picture as a small square, which takes no time to draw. */
function squared(image) {
  const canvas = Object.assign(document.createElement("canvas"), { width: SIDE, height: SIDE });
  const side = Math.min(image.width, image.height);
  const context = Object.assign(canvas.getContext("2d"), { imageSmoothingQuality: "high" });
  context.drawImage(image, (image.width - side) / 2, (image.height - side) / 2, side, side, 0, 0, SIDE, SIDE);
  return canvas.toDataURL();
}

function show(url) {
  if (url) $("face-preview").src = url;
  else $("face-preview").removeAttribute("src");
  $("face-preview").hidden = $("face-remove").hidden = !url;
  setText($("face-note"), url ? "Calibrate with the picture that you will type with." : "");
  $("display").classList.toggle("pictured", Boolean(url));
  $("display").style.setProperty("--picture", url && `url("${url}")`);
}
