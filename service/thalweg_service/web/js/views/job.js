// One job, opened from a list or from a link.

import { call } from "../api.js";
import { byId } from "../dom.js";
import { seriesColor } from "../plots/theme.js";
import { ResultsPanel } from "../results/panel.js";
import { Run } from "../results/run.js";
import { Latest } from "../timing.js";

export class JobView {
  #results = new ResultsPanel(byId("job-results"), byId("job-cancel"));
  #latest = new Latest();

  async open(id) {
    const job = await call(`v1/jobs/${encodeURIComponent(id)}`, { signal: this.#latest.next() });
    byId("job-title").textContent = job.label || `Job ${job.id}`;
    await this.#results.follow([new Run(job, (job.outcome ?? job.progress)?.method ?? "job", seriesColor(0))]);
  }

  close() {
    this.#latest.next();
    this.#results.follow([]);
  }
}
