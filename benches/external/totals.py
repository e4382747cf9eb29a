"""totals.py MODE FILE: totals a CSV column by group with Polars on two threads.

Prints the nanoseconds of the second of two runs, and the digest that `opg_jobs::Totals` gives.
MODE is a Polars engine: `in-memory` or `streaming`.
"""
import os
import sys
import time

os.environ["POLARS_MAX_THREADS"] = "2"
import polars

engine, path = sys.argv[1:]
for _ in range(2):
    started = time.perf_counter_ns()
    table = polars.scan_csv(path, has_header=False)
    totals = table.group_by(polars.nth(1)).agg(polars.nth(4).sum()).collect(engine=engine)
    elapsed = time.perf_counter_ns() - started
print(elapsed, sum(len(group.encode()) * total for group, total in totals.rows()))
