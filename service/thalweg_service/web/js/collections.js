// The service's problems, in groups for a menu.

const TITLES = {
  example: "Worked examples",
  "hock-schittkowski": "Hock–Schittkowski",
  multipliers: "Schittkowski, from two starts",
  restoration: "Inexact restoration",
  "bounded-system": "Systems with bounds",
  scalable: "Scalable, unconstrained",
  large: "Large models",
};

/** A map from each collection's title to its problems. A problem may be in several. */
export function collections(problems) {
  const tagged = Object.entries(TITLES).map(([tag, title]) => [
    title,
    problems.filter(({ tags }) => tags.includes(tag)),
  ]);
  const groups = [["Your own", problems.filter(({ builtin }) => !builtin)], ...tagged];
  return new Map(groups.filter(([, members]) => members.length));
}
