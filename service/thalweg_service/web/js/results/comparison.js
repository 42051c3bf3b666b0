// A comparison as it stands: its progress, its profiles and its table.

import { badge, byId, element, fill, heading, hint, swatch, table } from "../dom.js";
import { counted, duration, number } from "../format.js";
import { Profiles } from "../plots/profiles.js";
import { seriesColor } from "../plots/theme.js";

export class ComparisonPanel {
  #profiles = new Profiles(byId("profiles"));

  draw(comparison) {
    byId("comparison-empty").hidden = Boolean(comparison);
    byId("comparison").hidden = !comparison;
    if (!comparison) return;
    const { label, state, progress, problems, solvers, totals } = comparison;
    fill(
      byId("comparison-title"),
      label || `${counted(problems.length, "problem")}, ${counted(solvers.length, "method")}`,
    );
    fill(byId("comparison-state"), `${progress.ended} of ${counted(progress.total, "run")} `, badge(state));
    byId("comparison-cancel").hidden = state !== "running";
    Object.assign(byId("comparison").querySelector("progress"), {
      max: progress.total,
      value: progress.ended,
    });
    fill(
      byId("comparison-totals"),
      totals.map((total, index) => legendEntry(total, index, problems.length)),
    );
    this.#profiles.draw(comparison.profiles);
    const note = hint("Each cell has the objective, the iterations and the time, and leads to its job.");
    fill(byId("comparison-table"), heading("Runs"), note, runTable(comparison));
  }
}

function legendEntry({ solver, solved }, index, problems) {
  const score = element("small", {}, `solved ${solved} of ${problems}`);
  return element("span", { className: "name" }, swatch(seriesColor(index)), solver, score);
}

function runTable({ problems, solvers, table: runs }) {
  const row = (problem, index) => [
    problem,
    ...runs.slice(index * solvers.length, (index + 1) * solvers.length).map(cell),
  ];
  return table(["Problem", ...solvers], problems.map(row));
}

function cell({ job_id: job, state, status, solved, message, objective, iterations, seconds }) {
  const outcome = solved && objective !== null ? number(objective, 7) : badge(status ?? state);
  const effort = iterations !== null && element("small", {}, `${iterations} it, ${duration(seconds)}`);
  const properties = { className: "cell", title: message ?? "" };
  return job
    ? element("a", { ...properties, href: `#job/${job}` }, outcome, effort)
    : element("span", properties, outcome);
}
