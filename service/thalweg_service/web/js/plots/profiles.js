// Dolan–Moré profiles, one chart for each measure of cost.

import { fill } from "../dom.js";
import { number } from "../format.js";
import { axisTitle, lineChart, series, seriesColor } from "./theme.js";

const MEASURES = { iterations: "Iterations", evaluations: "Evaluations", seconds: "Time" };

const percent = (fraction) => `${Math.round(100 * fraction)}%`;

export class Profiles {
  #plots = Object.entries(MEASURES).map(([measure, title]) => ({ measure, ...profileChart(title) }));

  constructor(node) {
    fill(
      node,
      this.#plots.map((plot) => plot.node),
    );
  }

  draw(profiles) {
    for (const { measure, chart } of this.#plots) {
      const curves = profiles[measure];
      const end = Math.floor(Math.log2(d3.max(curves, ({ ratios }) => ratios.at(-1)))) + 1;
      chart.options.scales.x.max = end;
      chart.data.datasets = curves.map((curve, index) => steps(curve, seriesColor(index), end));
      chart.update();
    }
  }
}

// The horizontal axis counts doublings of the cost.
function profileChart(title) {
  const factor = (doublings) => `${number(2 ** doublings, 3)}×`;
  const ticks = { precision: 0, includeBounds: false, callback: factor };
  return lineChart(title, {
    scales: {
      x: { min: 0, title: axisTitle("cost, over the least"), ticks },
      y: { min: 0, max: 1, ticks: { stepSize: 0.25, callback: percent } },
    },
    tooltip: ({ dataset, raw }) => `${dataset.label}: ${percent(raw.y)} within ${factor(raw.x)}`,
  });
}

function steps({ solver, ratios, fractions }, color, end) {
  const points = ratios.map((ratio, index) => ({ x: Math.log2(ratio), y: fractions[index] }));
  return series(solver, color, [...points, { x: end, y: fractions.at(-1) }], { stepped: true, clip: 2 });
}
