"""Compare mod_xquery with its peers and with the limits of the machine. docs/performance.md has the method."""

import argparse
import importlib
import os
import re
from pathlib import Path

from servers import Postgres
from tools import HERE, output


def find_work():
    """
    Any module in this folder may offer work, in a dictionary called WORK. A key is a name for --only, and its value
    is a function that takes the running Postgres and the options, and prints its figures.
    """
    work = {}
    for file in sorted(HERE.glob("*.py")):
        offered = getattr(importlib.import_module(file.stem), "WORK", {})
        assert not offered.keys() & work.keys(), f"{file.name} repeats the name of other work"
        work |= offered
    return work


def main():
    work = find_work()
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", action="append", choices=work, help="run just this work; may be repeated")
    parser.add_argument("--rounds", type=int, default=5, help="measurements of each contender (default 5)")
    parser.add_argument("--seconds", type=int, default=2, help="length of one measurement of a rate (default 2)")
    options = parser.parse_args()
    with Postgres(shared_buffers="512MB") as postgres:
        database = postgres.create()
        processor = re.search(r"model name\s*: (.*)|$", Path("/proc/cpuinfo").read_text())[1]
        print(f"{os.cpu_count()} cores ({processor}), PostgreSQL {database.sql('show server_version').split()[0]}, "
              f"Node.js {output('node', '--version').strip()}; medians of {options.rounds} rounds")
        for name in options.only or work:
            work[name](postgres, options)


if __name__ == "__main__":
    main()
