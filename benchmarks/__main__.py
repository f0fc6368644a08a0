"""The table of docs/performance.md.

    python -m benchmarks [ordinary] [mixed] [as_built] [models] [pypsa] [scenarios] [commands]

The reference cases join the generated ones where ../shared/reference exists.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import as_built, commands, ordinary, solving

PARTS = {
    "ordinary": ordinary.against_plain_fleet,
    "mixed": partial(ordinary.against_plain_fleet, every=ordinary.mixed_cases),
    "as_built": as_built.against_a_plain_battery,
    "scenarios": solving.against_ten_scenarios,
    "pypsa": solving.against_pypsa,
    "commands": commands.against_bare_libraries,
    "models": solving.against_other_models,
}

if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    every = solving.cases(Path(__file__).resolve().parents[2] / "shared/reference")
    for name in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](every, Path(folder))
