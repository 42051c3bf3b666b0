// A problem in two variables as a map, with the path of each run on it.

import { report } from "../alerts.js";
import { post } from "../api.js";
import { button, element, heading, hint } from "../dom.js";
import { number } from "../format.js";
import { Latest } from "../timing.js";
import { paintTerrain, terrain } from "./terrain.js";
import { axisTitle, cssValue, lineChart, series } from "./theme.js";
import { around, contains, zoomed } from "./window.js";

const TOO_LARGE = 413;

export class Landscape {
  problem = null;
  #latest = new Latest();
  #legend = hint();
  #grid = null;
  #shapes = null;
  #runs = [];

  /** `onPick`, if given, gets the point of a click on the map. */
  constructor(onPick) {
    this.onPick = onPick;
    const axis = () => ({ grid: { display: false }, ticks: { includeBounds: false, maxTicksLimit: 9 } });
    const { chart, node } = lineChart("Contours and paths", {
      scales: { x: axis(), y: axis() },
      interaction: { mode: "nearest", intersect: true },
      tooltip: ({ dataset, raw }) => `${dataset.label}: (${number(raw.x, 6)}, ${number(raw.y, 6)})`,
      onClick: (event) => this.#pick(event),
      plugins: [
        { id: "terrain", beforeDatasetsDraw: () => this.#shapes && paintTerrain(this.chart, this.#shapes) },
      ],
    });
    this.chart = chart;
    const controls = [
      button("+", () => this.#zoom(0.5), { ariaLabel: "Zoom in" }),
      button("−", () => this.#zoom(2), { ariaLabel: "Zoom out" }),
      button("Fit", () => this.#load(around(this.#paths())), { title: "Fit the map to the paths" }),
    ];
    const properties = { className: "card landscape", hidden: true };
    this.node = element("div", properties, heading("Landscape", controls), node, this.#legend);
  }

  /** Shows `problem`, or nothing for null. `keepWindow` stays on the same part of the plane. */
  show(problem, keepWindow = false) {
    this.problem = problem;
    if (problem) return this.#load(keepWindow ? this.#window() : null);
    this.#latest.next();
    this.#grid = null;
    this.node.hidden = true;
    return Promise.resolve();
  }

  draw(runs) {
    this.#runs = runs;
    if (!this.#grid) return;
    const [x, y] = this.#grid.start;
    const start = { pointRadius: 5, borderColor: cssValue("--ink") };
    const marks = [series("start", cssValue("--card"), [{ x, y }], start)];
    this.chart.data.datasets = [
      ...marks,
      ...runs.filter(({ job }) => job.result).map(answerMark),
      ...runs.map(pathLine),
    ];
    this.chart.update();
  }

  /** Moves the map if a path ends outside it. */
  reveal() {
    const paths = this.#paths();
    if (this.#grid && paths.some((path) => !contains(this.#window(), path.at(-1)))) this.#load(around(paths));
  }

  #paths() {
    return this.#runs.map(pathOf).filter((path) => path.length);
  }

  #window() {
    return this.#grid && [this.#grid.x, this.#grid.y].map((axis) => [axis[0], axis.at(-1)]);
  }

  #zoom(factor) {
    const end = this.#paths()[0]?.at(-1);
    this.#load(zoomed(this.#window(), factor, factor < 1 ? end : undefined));
  }

  async #load(window) {
    try {
      this.#grid = await post("v1/landscape", { problem: this.problem, window }, this.#latest.next());
    } catch (error) {
      if (error.name === "AbortError") return;
      // A map of an earlier problem must not stay up.
      this.show(null);
      if (error.status !== TOO_LARGE) report(error);
      return;
    }
    this.#shapes = terrain(this.#grid);
    this.#window().forEach(([min, max], axis) => {
      Object.assign(this.chart.options.scales["xy"[axis]], {
        min,
        max,
        title: axisTitle(this.#grid.names[axis]),
      });
    });
    this.#legend.textContent = legend(this.#grid) + (this.onPick ? " Click to move the start." : "");
    this.node.hidden = false;
    this.draw(this.#runs);
  }

  #pick({ x, y }) {
    const point = [this.chart.scales.x.getValueForPixel(x), this.chart.scales.y.getValueForPixel(y)];
    const window = this.#window();
    if (!contains(window, point)) return;
    const unit = (axis) => 10 ** Math.floor(Math.log10((window[axis][1] - window[axis][0]) / 100));
    this.onPick?.(
      point.map((value, axis) => Number((Math.round(value / unit(axis)) * unit(axis)).toPrecision(12))),
    );
  }
}

function pathOf({ records }) {
  return records.map(({ x }) => x).filter((point) => point?.length === 2 && !point.includes(null));
}

function pathLine(run) {
  const points = pathOf(run).map(([x, y]) => ({ x, y }));
  return series(run.name, run.color, points, { pointRadius: 2, pointHitRadius: 4, clip: 0 });
}

// After several attempts, the answer need not be the last iterate.
function answerMark({ name, color, job }) {
  const [x, y] = Object.values(job.result.variables).flat(Infinity);
  return series(`answer of ${name}`, color, [{ x, y }], { pointRadius: 5 });
}

function legend({ system, excess, equalities }) {
  const parts = [system ? "Deeper colour is less violation." : "Deeper colour is better."];
  if (excess) parts.push("Hatched is infeasible.");
  if (equalities.length) parts.push("Equalities hold on the dashed lines.");
  return parts.join(" ");
}
