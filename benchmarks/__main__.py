"""`python -m benchmarks [CASE ...]` prints the table of docs/performance.md.

It fails if two sides disagree on an answer. A missed target is shown but is no failure, since ratios
depend on the machine.
"""

import argparse
import os
import platform
import sys
from pathlib import Path

from benchmarks import costs
from benchmarks.cases import CASES, in_own_process
from benchmarks.measure import cores


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    return next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; default: all")
    chosen = parser.parse_args().cases
    if unknown := set(chosen) - set(CASES):
        parser.error(f"unknown case {', '.join(unknown)}")
    # As the command line does. A thread that waits for more work would count as CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(f"{processor()}, {cores()} cores, Python {platform.python_version()}\n")
    print("| Work | Against | Measured | Ratio | Target | Met |\n|---|---|---|---|---|---|")
    all_agree = True
    for name in chosen or CASES:
        for line in in_own_process(name):
            ratio = f"{line.ratio:,.0f}" if line.ratio >= 20 else f"{line.ratio:.2f}"
            met = ("yes" if line.is_met else "no") if line.agrees else "ANSWERS DIFFER"
            print(f"| {' | '.join([*line[:3], ratio, line.target, met])} |", flush=True)
            all_agree &= line.agrees
    if not chosen:
        print("", *(f"- {cost()}" for cost in costs.ALL), sep="\n")
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main())
