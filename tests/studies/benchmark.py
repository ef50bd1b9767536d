"""Times labe beside its baselines and prints the ratios. Run it with `make bench`; it needs Linux or macOS.

Arguments pick parts: commands, new, peers, tenfold, simulations, degrees.
"""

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
GAMMAS = [*(k / 10 for k in range(1, 10)), *range(1, 11)]
GENERAL = ["lehmann", "ley-paindaveine-1", "ley-paindaveine-2"]
LIFETIMES = ["weibull", "gamma", "makeham", "lfr", *({"name": "negative-mixture", "beta": beta} for beta in (3, 6))]
DISCREPANCIES = {
    "single": "mean(exp(-t*x)) - 1/(1 + t)",
    "pairs": "mean(exp(-t*x)) - mean(exp(-t*abs(x - y)))",
    "jumps": "mean(step(t - x)) - mean(step(t - 2*min(x, y)))",
}
STEPS = {
    "pairs-with-jumps": DISCREPANCIES["jumps"],
    "degree-3": "mean(step(t - max(x1, x2, x3))) - mean(step(t - x1 - x2/2 - x3/3))",
    "degree-4": "mean(step(t - x1 - median(x2, x3, x4))) - mean(step(t - max(x1, x2, x3)))",
}
HERE = Path(__file__).resolve().parent
SHAPES = {"laplace": None, "cauchy": None, "gumbel": None, "uniform": None, "rayleigh": None}
SHAPES |= {"gamma": 2, "weibull": 2, "pareto": 3}
WRITE_DATA = """
import numpy as np
for k in range(2, 8):
    x = np.random.default_rng(0).gamma(80, 0.1, 10**k)
    np.savetxt(f"1e{k}.csv", x, "%.9f")
    if k == 6:
        rows = (f"{j},site {j % 7},{value:.9f}\\n" for j, value in enumerate(x, 1))
        open("1e6-wide.csv", "w").writelines(["id,site,mass\\n", *rows])
"""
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
    ours = "import labe.api.testing, pandas, scipy.linalg, scipy.spatial"
    normal = "standard_normal((10_000, 2))"

    def anderson(family, law, draw, known=""):
        config = {"family": family, "shape": SHAPES.get(family), "tests": "ad", "alternatives": "lehmann"}
        theirs = in_process("from scipy import stats", f"stats.goodness_of_fit(stats.{law}, x{known})", draw, repeats=1)
        return in_process(ours, f"labe.test({config}, x)", draw), theirs

    pairs = {
        "Henze-Zirkler, n = 10,000, p = 2 : pingouin": (
            in_process(ours, "labe.test('bhep', x, gamma='hz')", normal, trace=True),
            in_process("import pingouin", "pingouin.multivariate_normality(x)", normal, repeats=1, trace=True),
        ),
        "logistic AD, n = 200, 9,999 samples : scipy": anderson("logistic", "logistic", "logistic(size=200)"),
        "Weibull AD, n = 200, 9,999 samples : scipy": anderson(
            "weibull", "weibull_min", "weibull(2, 200)", ", known_params={'loc': 0}"
        ),
    }
    rows = [
        (name, f"{a:.3f}", f"{b:.2f}", f"{b / a:.0f}", f"{mine:.0f} : {theirs:.0f}" if theirs else "")
        for name, ((a, mine), (b, theirs)) in pairs.items()
    ]
    show(rows, ["in process", "labe, s", "baseline, s", "x faster", "MB"])


def config(name, family, tests, alternatives, **more):
    """Writes a config, and returns its file's name."""
    keys = {"family": family, "tests": tests, "alternatives": alternatives, **more}
    Path(f"{name}.yaml").write_text(json.dumps({key: value for key, value in keys.items() if value is not None}))
    return f"{name}.yaml"


def statistic_config(name, gammas=GAMMAS, suffix=""):
    test = {"discrepancy": DISCREPANCIES[name], "weight": "laplace", "gamma": gammas}
    return config(name + suffix, "exponential", [test], LIFETIMES)


def family_config(name, gammas=GAMMAS, suffix=""):
    test = {"test": "ecf", "weight": "gaussian", "gamma": gammas}
    return config(name + suffix, name, [test], GENERAL[name == "gumbel" :], shape=SHAPES[name])


def show(rows, headers):
    print(tabulate(rows, headers, "github", disable_numparse=True), end="\n\n", flush=True)


def show_commands(lines, repeats):
    show([against_floor(line, repeats) for line in lines], ["command", "seconds", "MB", "x floor"])


def commands():
    weight = {"test": "ecf", "weight": "1/(1+gamma*t^2)^2", "gamma": [0.1, 10]}
    rational = config("rational", "normal", [weight], GENERAL)
    show_commands(["table bhep", "all", f"{SWEEP}10000", f"optimize {rational}"], 9)
    show_commands(["verify bhep", "verify"], 1)


def new():
    show_commands([f"table {statistic_config(name)}" for name in DISCREPANCIES], 3)
    show_commands([f"table {family_config(name)}" for name in SHAPES], 3)
    show_commands(["test bhep 1e6.csv", "test bhep 1e6-wide.csv"], 5)


def tenfold():
    lines = [f"{SWEEP}100000"]
    tests = [{"test": "ecf", "weight": weight, "gamma": "0.1:1.9:10"} for weight in ("gaussian", "energy")]
    for p, count in ((1, 6), (1, 60), (10, 6), (100, 6)):
        mixtures = [{"name": "contamination", "location": (k + 1) / count / p**0.5} for k in range(count)]
        lines.append("table " + config(f"dimension-{p}-alternatives-{count}", "normal", tests, mixtures, dimension=p))
    lines += [f"table {statistic_config(name, '0.1:10:190', '-190')}" for name in DISCREPANCIES]
    lines += [f"table {family_config('cauchy', '0.1:10:190', '-190')}", "test bhep 1e7.csv --gamma 1"]
    tests = ("energy --gamma 0.5", "logistic-ml --gamma 1", "exp-w1 --gamma 1", "logistic-edf", "weibull-edf")
    lines += [f"test {test} {name}" for test in tests for name in ("1e5.csv", "1e6.csv")]
    lines += [f"test {statistic_config('pairs')} {name} --gamma 1 --p-value limit" for name in ("1e3.csv", "1e4.csv")]
    show_commands(lines, 1)


def simulations():
    """Processor time in one process, so start-up is left out. See simulations.py for the baselines."""
    code = "import simulations as s, json; print(json.dumps({}))"
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    for title, rows in (
        ("power study (replicates)", "[*map(s.power_row, s.POWER_STUDIES)]"),
        ("p-value from 9,999 samples", "[s.p_value_row(*each) for each in s.P_VALUES]"),
    ):
        output = subprocess.check_output([sys.executable, "-c", code.format(rows)], env=environment, cwd=HERE)
        show(json.loads(output), [title, "labe, s", "NumPy, s", "ratio"])


def degrees():
    """Kernels of several observations: tables, memory in long simulations, and large samples."""
    laws = [{"law": "weibull_min", "c": 1.4}]
    tables = {
        name: config(name, "exponential", [{"discrepancy": d, "norm": "supremum"}], LIFETIMES)
        for name, d in STEPS.items()
    }
    show_commands([f"table {name}" for name in tables.values()], 3)
    kinds = [
        {"discrepancy": DISCREPANCIES["jumps"], "norm": "supremum"},
        {"test": "baringhaus-henze", "gamma": 1},
        "gini",
    ]
    lines = [f"power {config('power', 'exponential', kinds, laws)} --n 100 --replicates 100000 --jobs 1"]
    lines += [f"test {tables['degree-3']} 1e2.csv"]
    for name in ("1e5.csv", "1e6.csv"):
        lines += [f"test {config('gini', 'exponential', ['gini'], None)} {name}"]
        lines += [f"test {statistic_config('pairs')} {name} --gamma 1"]
    show_commands(lines, 1)
    tests = [{"discrepancy": "mean(sin(t*x))", "weight": "gaussian", "gamma": [0.5, 1, 2]}]
    tests += [{"discrepancy": d} for d in ("mean(sign(x))", "mean(sign(x + y))", "mean(sign(x1 + x2 - 2*x3))")]
    tests += [{"discrepancy": "mean(step(x - t)) - mean(step(-x - t))", "norm": "supremum", "t": "positive"}]
    symmetry = config("as-symmetry", "normal", tests, GENERAL[::2], hypothesis="symmetry", centre="mean")
    show_commands(
        [f"table {symmetry}", f"table {config('as-fit', 'normal', tests, GENERAL[::2], estimator='mean')}"], 5
    )


PARTS = {"commands": commands, "new": new, "peers": against_peers, "tenfold": tenfold}
PARTS |= {"simulations": simulations, "degrees": degrees}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        chosen = sys.argv[1:] or PARTS
        if {"new", "tenfold", "degrees"} & {*chosen}:
            process(["-c", WRITE_DATA])  # in a process of its own, since a child's peak memory starts from its parent's
        for part in chosen:
            PARTS[part]()
