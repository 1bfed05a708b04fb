// uPlot in the page's colours, at the size of its box.

const FONT = '12px system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
const style = getComputedStyle(document.documentElement);

/** A colour of base.css, as a function, so that it follows the light or dark scheme. */
export const colour = (name) => () => style.getPropertyValue(`--${name}`).trim();

export function axis(options) {
  const grid = { stroke: colour("line"), width: 1 };
  return {
    stroke: colour("soft"),
    font: FONT,
    labelFont: FONT,
    labelSize: 16,
    grid,
    ticks: { show: false },
    ...options,
  };
}

export const line = (name, width) => ({ stroke: colour(name), width, points: { show: false } });

/** Make a plot in `box`. Return a function that draws data, or with null shows the box's data-empty text. */
export function makePlot(box, options) {
  const size = () => ({ width: box.clientWidth, height: box.clientHeight });
  const bare = { legend: { show: false }, cursor: { show: false }, padding: [8, 14, 0, 0] };
  const plot = new uPlot(
    { ...size(), ...bare, ...options },
    options.series.map(() => []),
    box,
  );
  new ResizeObserver(() => plot.setSize(size())).observe(box);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => plot.redraw());
  return (data) => {
    box.classList.toggle("drawn", Boolean(data));
    if (data) plot.setData(data);
  };
}
