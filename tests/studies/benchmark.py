"""Times labe beside its baselines and prints the ratios. Run it with `make bench`; it needs Linux or macOS."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tabulate import tabulate

FLOOR = ["-c", "import numpy, scipy.special, scipy.linalg, click, yaml, tabulate"]
SWEEP = "sweep bhep --log --format csv --gamma 0.03:100:"
ROWS = {"5.csv": 10**5, "6.csv": 10**6, "7.csv": 10**7}
TIMED = """
import time, tracemalloc, numpy as np
{setup}
x = np.random.default_rng(0).{draw}
start = time.perf_counter()
{call}
seconds = time.perf_counter() - start
if {trace}:
    tracemalloc.start()
    {call}
print(seconds, tracemalloc.get_traced_memory()[1] / 1e6)
"""


def process(arguments):
    """Wall time in seconds and peak memory in MB of a fresh Python process."""
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {arguments}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def against_floor(line, repeats):
    """The command and the floor take turns, so that both meet the same load."""
    runs = [(*process(["-m", "labe", *line.split()]), process(FLOOR)[0]) for _ in range(repeats)]
    seconds, memory, floor = map(statistics.median, zip(*runs))
    return f"labe {line}", f"{seconds:.2f}", f"{memory:.0f}", f"{seconds / floor:.2f}"


def in_process(setup, call, draw="random()", repeats=3, trace=False):
    """Time, and peak allocation if traced, of one call. Imports are left out, and nothing is remembered from before."""
    code = TIMED.format(setup=setup, call=call, draw=draw, trace=trace)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    runs = [subprocess.check_output([sys.executable, "-c", code], env=environment).split() for _ in range(repeats)]
    return [statistics.median(map(float, column)) for column in zip(*runs)]


def against_peers():
    ours = "import labe.api.tables, labe.api.testing, pandas, scipy.linalg, scipy.spatial"
    ours += "; from labe.readers.catalog import PAPER"
    tables = "[labe.table(name, method='{}') for name in PAPER]"
    normal, logistic = "standard_normal((10_000, 2))", "logistic(size=200)"
    anderson = "labe.test({'family': 'logistic', 'tests': 'ad', 'alternatives': 'lehmann'}, x%s)"
    scipy = in_process("from scipy import stats", "stats.goodness_of_fit(stats.logistic, x)", logistic, repeats=1)
    pairs = {
        "the nine tables : --method paper": (
            in_process(ours, tables.format("exact")),
            in_process(ours, tables.format("paper"), repeats=1),
        ),
        "Henze-Zirkler, n = 10,000, p = 2 : pingouin": (
            in_process(ours, "labe.test('bhep', x, gamma='hz')", normal, trace=True),
            in_process("import pingouin", "pingouin.multivariate_normality(x)", normal, repeats=1, trace=True),
        ),
        "logistic AD, n = 200, 9,999 samples : scipy": (in_process(ours, anderson % "", logistic), scipy),
        "logistic AD, n = 200, limit law : scipy": (in_process(ours, anderson % ", p_value='limit'", logistic), scipy),
    }
    return [
        (name, f"{a:.3f}", f"{b:.2f}", f"{b / a:.0f}", f"{mine:.0f} : {theirs:.0f}" if theirs else "")
        for name, ((a, mine), (b, theirs)) in pairs.items()
    ]


def write_inputs():
    # In a process of its own, since a child's peak memory starts from its parent's.
    for name, n in ROWS.items():
        process(["-c", f"import numpy as np; np.savetxt('{name}', np.random.default_rng(0).normal(9, 1, {n}), '%.9f')"])
    tests = [{"test": "ecf", "weight": weight, "gamma": "0.1:1.9:10"} for weight in ("gaussian", "energy")]
    for p, count in ((1, 6), (1, 60), (10, 6), (100, 6)):
        mixtures = [{"name": "contamination", "location": (k + 1) / count / p**0.5} for k in range(count)]
        config = {"family": "normal", "dimension": p, "tests": tests, "alternatives": mixtures}
        Path(f"dimension-{p}-alternatives-{count}.yaml").write_text(json.dumps(config))


def show(rows, headers):
    print(tabulate(rows, headers, "github", disable_numparse=True), end="\n\n", flush=True)


def main():
    write_inputs()
    headers = ["command", "seconds", "MB", "x floor"]
    show([against_floor(line, 9) for line in ("table bhep", "all", f"{SWEEP}10000", "test bhep 6.csv")], headers)
    show(against_peers(), ["in process", "labe, s", "baseline, s", "x faster", "MB"])
    larger = [
        f"{SWEEP}100000",
        *(f"table {path}" for path in sorted(Path().glob("*.yaml"))),
        "test bhep 7.csv --gamma 1",
    ]
    tests = ("energy --gamma 0.5", "logistic-ml --gamma 1", "exp-w1 --gamma 1", "logistic-edf")
    larger += [f"test {test} {name}" for test in tests for name in ("5.csv", "6.csv")]
    show([against_floor(line, 1) for line in larger], headers)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
