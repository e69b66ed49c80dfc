"""Time and memory of balanced truncation as the model grows, and the share of the sparse solver.

python -m benchmarks.growth [--plot FILE]
"""

import argparse
import time
from functools import partial
from statistics import median

from benchmarks.compare import in_fresh_process, peak_gigabytes
from benchmarks.jobs import FINE_RAIL, RAIL, flow, our_bt

EDGES = 100, 141, 200, 316, 1000  # grid points along one edge


class Clocked:
    """Stands in for SuperLU's factors, and adds up the processor time spent inside them."""

    def __init__(self, spent, factorise, *arguments, **options):
        self._spent, start = spent, time.thread_time()
        self._factors = factorise(*arguments, **options)
        spent["factorisations"].append(time.thread_time() - start)

    def solve(self, *arguments, **options):
        start = time.thread_time()
        X = self._factors.solve(*arguments, **options)
        self._spent["solves"].append(time.thread_time() - start)
        return X

    def __getattr__(self, name):
        return getattr(self._factors, name)


def one_run(model, order):
    from mortutor.linalg import superlu

    spent, matrices = {"factorisations": [], "solves": []}, model()
    superlu.splu = partial(Clocked, spent, superlu.splu)
    start, processor = time.perf_counter(), time.process_time()
    our_bt(order, *matrices)
    seconds, processor = time.perf_counter() - start, time.process_time() - processor
    shares = [sum(times) / processor for times in spent.values()]
    return len(matrices[1]), seconds, peak_gigabytes(), *shares


def measure(name, model, order, repeat):
    runs = [in_fresh_process(one_run, model, order) for _ in range(repeat)]
    n, seconds, memory, factorising, solving = map(median, zip(*runs, strict=True))
    shares = f"{100 * factorising:.0f} % | {100 * solving:.0f} %"
    print(f"| {name} | {n:,} | {seconds:.3g} s | {memory:.2f} GB | {shares} |", flush=True)
    return n, seconds, memory


def draw(rows, path):
    import matplotlib.pyplot as plt

    import mortutor as mt

    mt.plot.use_style()
    n, *curves = zip(*rows, strict=True)
    fig, axes = plt.subplots(1, 2, figsize=(7.2, 2.8))
    for ax, curve, label in zip(axes, curves, ("time in s", "peak memory in GB"), strict=True):
        ax.loglog(n, curve, "o-", label="measured")
        ax.loglog(n, [curve[2] * k / n[2] for k in n], ":", color="grey", label="proportional to n")
        ax.set(xlabel="states n", ylabel=label)
    axes[0].legend()
    fig.savefig(path, dpi=150)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE")
    path = parser.parse_args().plot
    print("| Model | States | Time | Peak memory | Factorisations | Solves |\n" + "|---" * 6 + "|")
    rows = [measure("flow", partial(flow, k), 10, 3 if k < 1000 else 1) for k in EDGES]
    for model in RAIL, FINE_RAIL:
        measure("steel profile", model, 40, 3)
    if path:
        draw(rows, path)


if __name__ == "__main__":
    main()
