"""Time Thalweg beside IPOPT and SciPy, and rewrite the tables in docs/performance.md."""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

from benchmarks.report import publish
from benchmarks.speed import race, time_split

SECTIONS = {"speed": race.report, "time-split": time_split.report}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--only", choices=SECTIONS, help="one table instead of both")
    only = parser.parse_args().only
    for name in [only] if only else SECTIONS:
        publish(name, SECTIONS[name](), "make bench")


if __name__ == "__main__":
    main()
