"""Time mortutor beside pyMOR: python -m tests.benchmarks.compare [--repeat N] [JOB ...].

Each run is a fresh process, and the two sides take turns. Loading the file is not timed.
"""

import argparse
import multiprocessing
import resource
import statistics
import time

import numpy as np
from scipy.io import loadmat

from tests.support import DATA

JOBS = {"rail_20209": 40, "rail_79841": 40}  # balanced truncation to this order
POINTS = 1j * np.geomspace(1e-5, 1e2, 8)


def ours(A, B, C, E, order):
    import mortutor as mt

    start = time.perf_counter()
    rom = mt.balanced_truncation(mt.LTI(A, B, C, E=E), order).rom
    return time.perf_counter() - start, rom(POINTS)


def pymor(A, B, C, E, order):
    from pymor.core.logger import set_log_levels
    from pymor.models.iosys import LTIModel
    from pymor.reductors.bt import BTReductor

    set_log_levels({"pymor": "ERROR"})
    start = time.perf_counter()
    rom = BTReductor(LTIModel.from_matrices(A, B, C, E=E)).reduce(order)
    seconds = time.perf_counter() - start
    return seconds, np.array([rom.transfer_function.eval_tf(s) for s in POINTS])


def matrices(job):
    stored = loadmat(DATA / "rail" / f"{job}.mat")
    return [stored[name].astype(float) for name in "ABCE"]


def one_run(side, job):
    seconds, values = side(*matrices(job), JOBS[job])
    return seconds, values, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def compare(job, repeat):
    import mortutor as mt

    runs = {ours: [], pymor: []}
    for side in [ours, pymor] * repeat:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            runs[side].append(pool.apply(one_run, (side, job)))
    A, B, C, E = matrices(job)
    exact = mt.LTI(A, B, C, E=E)(POINTS)
    seconds = {side: statistics.median(run[0] for run in runs[side]) for side in runs}
    errors = {side: np.linalg.norm(runs[side][0][1] - exact, 2, axis=(1, 2)).max() for side in runs}
    print(
        f"{job}: {seconds[pymor] / seconds[ours]:.1f} times as fast as pyMOR "
        f"({seconds[ours]:.1f} s against {seconds[pymor]:.1f} s), "
        f"peak memory {max(run[2] for run in runs[ours]):.1f} GB, "
        f"sampled error {errors[ours]:.2e} against {errors[pymor]:.2e}",
        flush=True,
    )
    if errors[ours] > 1.05 * errors[pymor]:
        raise SystemExit("Our model is less accurate, so the times do not compare.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--repeat", type=int, default=3)
    arguments = parser.parse_args()
    for job in arguments.jobs or JOBS:
        compare(job, arguments.repeat)
