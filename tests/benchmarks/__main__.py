"""`make bench`: runs every bench_*.py here, prints a table and writes build/bench.json."""

import argparse
import gc
import json
import traceback
from importlib import import_module
from pathlib import Path

from rich.console import Console
from rich.table import Table

from citygate_runtime.logs import configure_logs
from local_cluster.backing import any_backing

# key: (floor, aim). Past the floor is the right side of it: above for a rate, below for a time or a size.
AT_LEAST = {
    "rating_vs_pysam": (5, 20),
    "ingest_vs_bulk_insert": (0.3, 1),
    "bill_run_vs_pysam": (0.2, 0.5),
    "cost_per_bill_small_vs_10x": (0.8, 1),
    "pdf_bills_per_s": (50, None),
    "webhooks_per_s": (195, 200),
}
AT_MOST = {
    "read_to_queryable_p99_ms": (None, 1000),
    "peak_memory_mb": (500, None),
    "webhook_p99_ms": (250, None),
    "day_close_100k_s": (60, None),
    "budget_recalc_100k_s": (120, None),
    "month_close_1m_bills_s": (30, None),
    "search_p95_ms": (200, None),
    "account_page_p95_ms": (200, None),
}


def verdict(key, value):
    floor, aim = AT_LEAST.get(key) or AT_MOST.get(key) or (None, None)
    met = None if floor is None else value >= floor if key in AT_LEAST else value <= floor
    return [str(floor or ""), str(aim or ""), {None: "", True: "ok", False: "SHORT"}[met]]


def main():
    areas = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("areas", nargs="*", help=f"some of: {', '.join(areas)}")
    parser.add_argument("--scale", type=float, default=1.0, help="a share of the full size, for a quick look")
    arguments = parser.parse_args()
    if unknown := set(arguments.areas) - set(areas):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    gc.set_threshold(50_000, 20, 20)
    configure_logs("error")
    figures, failed = {"scale": arguments.scale}, []
    Path("build").mkdir(exist_ok=True)
    for area in arguments.areas or areas:
        print(f"Measuring {area}", flush=True)
        try:
            # Fresh servers each time, so that no area pays for another's vacuum or checkpoint.
            with any_backing() as backing:
                measured = import_module(f"tests.benchmarks.bench_{area}").run(backing, arguments.scale)
        except Exception:
            traceback.print_exc()
            failed.append(area)
        else:
            figures |= {key: round(value, 3) for key, value in measured.items()}
        Path("build/bench.json").write_text(json.dumps(figures, indent=2) + "\n")
    table = Table("Key", "Measured", "Floor", "Aim", "")
    for key, value in figures.items():
        table.add_row(key, f"{value:,}", *verdict(key, value))
    Console(width=110).print(table)
    if failed:
        raise SystemExit(f"These gave wrong results or did not finish: {', '.join(failed)}")


main()
