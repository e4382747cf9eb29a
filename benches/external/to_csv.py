"""to_csv.py POINTERS FILE OUTPUT: writes some fields of JSON Lines as CSV with DuckDB on two threads.

POINTERS are JSON Pointers, with commas between them. Prints the nanoseconds of the second of two runs.
Only those fields are declared, which is DuckDB's fastest way to read them.
"""
import sys
import time

import duckdb

pointers, path, output = sys.argv[1:]
routes = [pointer.split("/")[1:] for pointer in pointers.split(",")]


def type_of(rest):
    return f'STRUCT("{rest[0]}" {type_of(rest[1:])})' if rest else "VARCHAR"


columns = ", ".join(f"'{route[0]}': '{type_of(route[1:])}'" for route in routes)
fields = ", ".join(".".join(f'"{key}"' for key in route) for route in routes)
database = duckdb.connect(config={"threads": 2})
for _ in range(2):
    started = time.perf_counter_ns()
    rows = f"SELECT {fields} FROM read_json(?, format = 'newline_delimited', columns = {{{columns}}})"
    database.execute(f"COPY ({rows}) TO '{output}' (FORMAT csv, HEADER false)", [path])
    elapsed = time.perf_counter_ns() - started
print(elapsed)
