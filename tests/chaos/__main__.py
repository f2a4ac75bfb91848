"""`make chaos`: the workload under faults, compared with a calm run. Prints a table and writes build/chaos.json."""

import argparse
import json
from functools import partial
from pathlib import Path
from shutil import rmtree

from rich.console import Console
from rich.table import Table

from local_cluster.backing import local_backing
from tests.chaos.run import run_chaos

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--utilities", type=int, default=3)
parser.add_argument("--days", type=int, default=17, choices=range(1, 19), metavar="1..18")
parser.add_argument("--without-dedupe", action="store_true", help="switch the inbox off; the run should then fail")
arguments = parser.parse_args()

logs = Path("build/chaos-logs").resolve()
rmtree(logs, ignore_errors=True)
with local_backing() as backing:
    size = {"utilities": arguments.utilities, "days": arguments.days, "seed": arguments.seed}
    figures = run_chaos(backing, logs, **size, dedupe=not arguments.without_dedupe, tell=partial(print, flush=True))
Path("build/chaos.json").write_text(json.dumps(figures, indent=2) + "\n")
table = Table("Key", "Count")
for key, count in figures.items():
    table.add_row(key, f"{count:,}")
Console().print(table)
if any(figures[key] for key in ("lost", "duplicated", "cents_off", "audit_checks_failed")):
    raise SystemExit("The run with faults differs from the run without. The services' logs are in build/chaos-logs.")
