"""Reducing and verifying ever larger solids: python -m benchmarks.solids [EDGE ...].

Each run is a fresh process whose address space is limited to 16 GB.
"""

import argparse
import os
import resource
import sys
import time

from benchmarks.compare import in_fresh_process, peak_gigabytes
from benchmarks.jobs import generated

LIMIT = 16 * 10**9


def one_run(edge, fast):
    if not fast:
        sys.modules["cvxopt"], os.environ["MORTUTOR_MODE"] = None, "test"
    resource.setrlimit(resource.RLIMIT_AS, (LIMIT, LIMIT))
    import mortutor as mt

    A, B, C, E = generated("heated_block", (edge, edge - 1, edge - 1))
    start = time.perf_counter()
    result = mt.balanced_truncation(block := mt.LTI(A, B, C, E=E), 20)
    reduced = time.perf_counter()
    check = mt.verify(block, result)
    times = f"{reduced - start:.3g} s | {time.perf_counter() - reduced:.2g} s"
    errors = f"{check.error:.3e}, {result.error_bound:.3e}"
    cells = f"{len(B):,}", "yes" if fast else "no", times, f"{peak_gigabytes():.2f} GB", errors
    return f"| {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("edges", nargs="*", type=int, default=[32, 46, 67], metavar="EDGE")
    edges = parser.parse_args().edges
    print(
        '| States | "fast" | Reduction | verify | Peak memory | Error, bound |\n' + "|---" * 6 + "|"
    )
    for edge in edges:
        for fast in True, False:
            print(in_fresh_process(one_run, edge, fast), flush=True)


if __name__ == "__main__":
    main()
