// Pictures of the page's own, for when no folder is chosen. A number always gives the same picture.

const SIDE = 320;
const STAR_EVERY = 16; // `demo` knows which numbers these are.
const STAR_AT = 5;
const EXAMPLES = 6;
const CORNERS = [3, 4, 6, 48]; // The last is a circle.

/** Return numbers from 0 to 1 that depend only on the seed (a linear congruential generator, stirred). */
function seeded(seed) {
  let state = Math.imul(seed, 2654435761);
  return () => {
    state = Math.imul(state ^ (state >>> 15), 1664525) + 1013904223;
    return (state >>> 8) / 2 ** 24;
  };
}

function shape(seed, wanted) {
  const load = () => {
    const random = seeded(seed);
    const canvas = Object.assign(document.createElement("canvas"), { width: SIDE, height: SIDE });
    const pen = canvas.getContext("2d");
    const corners = wanted ? 10 : CORNERS[Math.floor(CORNERS.length * random())];
    const [radius, turn] = [SIDE * (0.32 + 0.14 * random()), 2 * Math.PI * random()];
    for (let n = 0; n < corners; n++) {
      const [angle, reach] = [turn + (2 * Math.PI * n) / corners, wanted && n % 2 ? 0.45 * radius : radius];
      pen.lineTo(SIDE / 2 + reach * Math.cos(angle), SIDE / 2 + reach * Math.sin(angle));
    }
    pen.fillStyle = `hsl(${40 + 240 * random()} 45% 62%)`; // No red, whose flicker is the most provoking.
    pen.fill();
    return createImageBitmap(canvas);
  };
  return { name: `${wanted ? "star" : "shape"} ${seed}`, wanted, load };
}

/** Return a library, as `library.js` describes it, in which the stars are wanted. */
export function shapeLibrary(count) {
  const numbers = (length) => Array.from({ length }, (_, n) => n + 1);
  const pictures = numbers(count).map((item) => shape(item, item % STAR_EVERY === STAR_AT));
  return {
    name: `shapes/${count}`,
    pictures,
    examples: numbers(EXAMPLES).map((n) => shape(-n, true)),
    others: pictures.filter(({ wanted }) => !wanted),
  };
}
