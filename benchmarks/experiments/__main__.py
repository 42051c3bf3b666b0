"""Rerun experiments, and rewrite their tables and figures in docs/experiments.md."""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.experiments import filter_sqp, large, methods, multipliers, paths, restoration, steps
from benchmarks.report import DOCS, publish

EXPERIMENTS = {
    "steps": steps.report,
    "multipliers": multipliers.report,
    "systems": restoration.systems_report,
    "restoration": restoration.report,
    "hock-schittkowski": filter_sqp.hock_schittkowski_report,
    "ode-fit": filter_sqp.ode_report,
    "methods": methods.report,
    "paths": paths.report,
    "large": large.report,
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.experiments", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(EXPERIMENTS)}; all by default")
    names = parser.parse_args(arguments).names or list(EXPERIMENTS)
    if unknown := [name for name in names if name not in EXPERIMENTS]:
        parser.error(f"no experiment is called {unknown[0]!r}; choose from {', '.join(EXPERIMENTS)}")
    for name in names:
        text = EXPERIMENTS[name](DOCS / "figures")
        publish(name, text, f"python -m benchmarks.experiments {name}", page="experiments.md")


if __name__ == "__main__":
    main()
