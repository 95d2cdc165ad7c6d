"""python -m validation [coverage] [examples] [studies] [random] [--only NAME]... [OPTION]..."""

import argparse
import sys
from collections.abc import Iterator

from validation import bundled, coverage, limits
from validation.random_configs import suite

PARTS = ("coverage", "examples", "studies", "random")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description="Run the long checks.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default: all")
    parser.add_argument("--only", action="append", metavar="NAME", help="a system, example, study or check")
    parser.add_argument("--seeds", type=int, default=coverage.SEEDS, help="per system, for coverage")
    parser.add_argument("--size", type=float, default=1, help="multiplies the number of random configs")
    parser.add_argument("--first", type=int, default=0, help="the number of the first random config")
    parser.add_argument("--jobs", type=int, help="worker processes; default: one per core")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part '{min(unknown)}': choose from {', '.join(PARTS)}")
    if options.seeds < coverage.FEWEST_SEEDS:
        parser.error(f"coverage needs at least {coverage.FEWEST_SEEDS} seeds")

    count = failed = 0
    for claim, passed, figure in _checks(options):
        print(f"{'ok  ' if passed else 'FAIL'}  {claim}: {figure}", flush=True)
        count, failed = count + 1, failed + (not passed)
    if not count:
        parser.error("nothing has that name")
    print(f"\n{count - failed} of {count} checks passed.")
    return 1 if failed else 0


def _checks(options: argparse.Namespace) -> Iterator[bundled.Check]:
    def is_chosen(name: str) -> bool:
        return not options.only or name.replace("_", "-") in (only.replace("_", "-") for only in options.only)

    parts = options.parts or PARTS
    if "coverage" in parts:
        for name in filter(is_chosen, coverage.SYSTEMS):
            yield from coverage.checks(name, options.seeds, options.jobs)
        for name in filter(is_chosen, limits.SEARCHES):
            yield from limits.checks(name, options.seeds, options.jobs)
    if "examples" in parts:
        for name in filter(is_chosen, bundled.example_names()):
            yield from bundled.guarded(name, bundled.verdicts(name, options.jobs))
    if "studies" in parts:
        for name in filter(is_chosen, bundled.study_names()):
            yield from bundled.guarded(name, bundled.claims(name))
    if "random" in parts:
        if is_chosen("completeness"):
            yield from bundled.guarded("completeness", suite.completeness())
        for name in filter(is_chosen, suite.TRIALS):
            yield from bundled.guarded(name, suite.checks(name, options.size, options.first, options.jobs))


if __name__ == "__main__":
    sys.exit(main())
