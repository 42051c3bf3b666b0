// Paints a grid of values from the service: contours of the objective, and the feasible region.

import { cssValue } from "./theme.js";

const LEVELS = 16;
// A constraint does not hold where it is not defined.
const UNDEFINED_EXCESS = 1;

/** The outlines to paint for a landscape. */
export function terrain({ x, y, objective, maximize, excess, equalities }) {
  const contours = d3.contours().size([x.length, y.length]);
  const above = (values, level) =>
    contours.contour(
      values.map((value) => value ?? NaN),
      level,
    ).coordinates;
  const heights = objective.map((value) => (maximize && value !== null ? -value : value));
  return {
    x,
    y,
    bands: levels(heights).map((level) => above(heights, level)),
    undefinedArea: above(
      heights.map((value) => Number(value === null)),
      0.5,
    ),
    infeasible: excess
      ? above(
          excess.map((value) => value ?? UNDEFINED_EXCESS),
          Number.MIN_VALUE,
        )
      : [],
    curves: equalities.map((values) => above(values, 0)),
  };
}

// Quantiles, crowded toward the low end, show a valley's floor however steep its sides are.
function levels(heights) {
  const sorted = Float64Array.from(heights.filter((value) => value !== null)).sort();
  const shares = d3.range(1, LEVELS + 1).map((step) => (step / (LEVELS + 1)) ** 2);
  const found = new Set(shares.map((share) => d3.quantileSorted(sorted, share)));
  return [...found].filter((level) => level > sorted[0]);
}

export function paintTerrain(chart, shapes) {
  const { ctx, chartArea: area } = chart;
  const paint = (polygons, style) => paintPath(ctx, outline(chart, shapes, polygons), style);
  ctx.save();
  ctx.beginPath();
  ctx.rect(area.left, area.top, area.width, area.height);
  ctx.clip();
  ctx.fillStyle = cssValue("--valley");
  ctx.fill();
  shapes.bands.forEach((band, index) => {
    const share = (100 * (index + 1)) / shapes.bands.length;
    const fill = `color-mix(in oklab, ${cssValue("--ridge")} ${share}%, ${cssValue("--valley")})`;
    paint(band, { fill, stroke: cssValue("--contour"), width: 0.7 });
  });
  paint(shapes.undefinedArea, { fill: cssValue("--card") });
  paint(shapes.infeasible, { fill: cssValue("--veil") });
  paint(shapes.infeasible, { fill: hatching(ctx), stroke: cssValue("--ink"), width: 1.5 });
  ctx.setLineDash([6, 4]);
  for (const curve of shapes.curves) paint(curve, { stroke: cssValue("--ink"), width: 1.8 });
  ctx.restore();
}

// d3 puts the value of cell k at k + 0.5, so outlines close half a cell outside the chart, out of sight.
function outline({ scales }, { x, y }, polygons) {
  const pixel = (scale, axis, cell) => scale.getPixelForValue(axis[0] + (cell - 0.5) * (axis[1] - axis[0]));
  const path = new Path2D();
  for (const ring of polygons.flat()) {
    ring.forEach(([column, row], index) => {
      path[index ? "lineTo" : "moveTo"](pixel(scales.x, x, column), pixel(scales.y, y, row));
    });
  }
  return path;
}

function paintPath(ctx, path, { fill, stroke, width }) {
  if (fill) {
    ctx.fillStyle = fill;
    ctx.fill(path, "evenodd");
  }
  if (stroke) {
    Object.assign(ctx, { strokeStyle: stroke, lineWidth: width });
    ctx.stroke(path);
  }
}

function hatching(ctx) {
  const tile = new OffscreenCanvas(9, 9);
  paintPath(tile.getContext("2d"), new Path2D("M0 9L9 0"), { stroke: cssValue("--hatch"), width: 1 });
  return ctx.createPattern(tile, "repeat");
}
