// The list of jobs, kept fresh while it is on show.

import { report } from "../alerts.js";
import { call, patiently, post } from "../api.js";
import { badge, button, byId, element, fill, hint, table } from "../dom.js";
import { duration, moment, number } from "../format.js";
import { debounced, Latest, pause } from "../timing.js";

const PAGE_SIZE = 25;
const REFRESH_MILLISECONDS = 1500;
const HEADERS = ["Job", "Submitted", "State", "Method", "Objective", "Iterations", "Time", ""];

export class JobsView {
  #latest = new Latest();
  #cursors = [];
  #next = null;

  constructor() {
    const turn = (cursors) => {
      this.#cursors = cursors;
      this.open().catch(report);
    };
    byId("jobs-state").onchange = () => turn([]);
    byId("jobs-label").oninput = debounced(() => turn([]), 300);
    byId("jobs-older").onclick = () => turn([...this.#cursors, this.#next]);
    byId("jobs-newer").onclick = () => turn(this.#cursors.slice(0, -1));
  }

  async open() {
    const signal = this.#latest.next();
    let shown = null;
    for (;;) {
      const page = await patiently(`v1/jobs?${this.#query()}`, signal);
      // Drawing the same page again would drop the focus and the selection.
      if (JSON.stringify(page) !== shown) this.#draw(page);
      shown = JSON.stringify(page);
      await pause(REFRESH_MILLISECONDS);
    }
  }

  close() {
    this.#latest.next();
  }

  #query() {
    const filters = {
      state: byId("jobs-state").value,
      label: byId("jobs-label").value,
      after: this.#cursors.at(-1),
    };
    return new URLSearchParams([
      ["limit", PAGE_SIZE],
      ...Object.entries(filters).filter(([, value]) => value),
    ]);
  }

  #draw({ items, next }) {
    this.#next = next;
    byId("jobs-older").disabled = !next;
    byId("jobs-newer").disabled = !this.#cursors.length;
    fill(
      byId("job-list"),
      items.length
        ? table(
            HEADERS,
            items.map((job) => this.#row(job)),
          )
        : hint("No jobs."),
    );
  }

  #row({ id, label, created_at, state, outcome, progress }) {
    return [
      element("a", { href: `#job/${id}` }, label || id),
      moment(created_at),
      badge(state === "finished" ? outcome.status : state),
      (outcome ?? progress)?.method,
      number((outcome ?? progress)?.objective),
      outcome?.iterations ?? progress?.iteration,
      duration(outcome?.seconds.solve ?? progress?.seconds),
      this.#action(`v1/jobs/${id}`, state),
    ];
  }

  #action(path, state) {
    const act = (text, request) =>
      button(
        text,
        () =>
          request()
            .then(() => this.open())
            .catch(report),
        { className: "quiet" },
      );
    if (["queued", "running"].includes(state)) return act("Cancel", () => post(`${path}/cancel`));
    return act(
      "Delete",
      async () => confirm("Delete this job and its result?") && call(path, { method: "DELETE" }),
    );
  }
}
