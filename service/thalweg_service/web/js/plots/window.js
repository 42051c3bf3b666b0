// Which part of the plane a landscape shows. A window is `[[left, right], [bottom, top]]`.

const MARGIN = 0.3;
// An iterate further out than this many times the way from start to end would dwarf the rest.
const REACH = 2;

export function zoomed(window, factor, centre = window.map((range) => d3.mean(range))) {
  return window.map(([low, high], axis) => {
    const half = (factor * (high - low)) / 2;
    return [centre[axis] - half, centre[axis] + half];
  });
}

/** A window around the paths' ends and most of what lies between; null if they go nowhere. */
export function around(paths) {
  const ends = paths.flatMap((path) => [path[0], path.at(-1)]);
  const way = d3.max(extent(ends), ([low, high]) => high - low);
  if (!(way > 1e-9 * d3.max(ends.flat(), Math.abs) && way < 1e100)) return null;
  const near = (point) => ends.some((end) => Math.hypot(point[0] - end[0], point[1] - end[1]) <= REACH * way);
  const box = extent(paths.flat().filter(near));
  const widest = d3.max(box, ([low, high]) => high - low);
  return box.map(([low, high]) => {
    const margin = MARGIN * widest + (widest - (high - low)) / 4;
    return [low - margin, high + margin];
  });
}

export const contains = (window, point) =>
  window.every(([low, high], k) => low <= point[k] && point[k] <= high);

const extent = (points) => [0, 1].map((axis) => d3.extent(points, (point) => point[axis]));
