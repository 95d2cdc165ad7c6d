"""python -m validation.random_configs CHECK CASE FOLDER"""

import argparse
import sys
from pathlib import Path

from validation.random_configs import suite

parser = argparse.ArgumentParser(
    prog="python -m validation.random_configs", description="Write out one case, and repeat a check of it."
)
parser.add_argument("check", choices=suite.TRIALS)
parser.add_argument("case", help="as a failed check names it, such as 17.0")
parser.add_argument("folder", type=Path, help="where case.yaml and its files go")
options = parser.parse_args()

if not (case := suite.case_for(options.check, options.case)):
    parser.error(f"no draw of {options.case} has anything for this check to judge")
print(case.write(options.folder))
faults = suite.examine(options.check, options.case).faults
print("\n".join(faults) or "The check finds no fault.")
sys.exit(1 if faults else 0)
