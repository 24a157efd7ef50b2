"""How often an explanation says what is false, and how often it finds what is true.

    python tests/benchmarks/explanations.py [--seeds 20] [noise] [idle] [known] [planted]
    python tests/benchmarks/explanations.py --seeds 7 [--runs FOLDER] tuned aside

The thresholds were set on ZDT1, ZDT4, DTLZ2, SRN, TNK and KUR, so `idle` uses none of those.
"""

import argparse
import itertools
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import moeacore as mc
from moeacore import cli

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import engineered, explained
from support.fact_check import FactCheck

ALGORITHMS = ("nsga2", "moead", "spea2", "auto")
FOR_REALS = ("gde3", "smpso", "mocmaes")
HELD_OUT = ("zdt3", "dtlz7", "wfg4", "uf1", "mw2", "fon", "pol", "water")
NO_DRIVERS = {"zdt3": r"x\[[1-9]", "dtlz7": r"x\[([2-9]|\d\d)"}
"""Variables that matter, but have one best value."""
FIRST_SEED = 101


def solved(problem, evaluations, seed, algorithm=None):
    algorithm = algorithm or ALGORITHMS[seed % len(ALGORITHMS)]
    return mc.optimize(problem, algorithm, evaluations=evaluations, seed=seed)


def of_table(write, **options):
    with tempfile.TemporaryDirectory() as folder:
        write(path := f"{folder}/table.csv")
        return cli.read_result(path, mc.Registry(), **options).explain()


def random_table(rows, seed):
    """Skewed, with a tenth of the rows failed; every other one is sorted by an objective."""
    rng = np.random.default_rng(seed)
    cells = np.exp(rng.normal(size=(rows, 8)) * [0.1, 0.3, 1, 1, 2, 1, 0.2, 1])
    cells[:, 5] = rng.integers(3, size=rows)
    cells[rng.random(rows) < 0.1, 6:] = np.nan
    cells = cells[cells[:, 6].argsort()] if seed % 2 else cells
    header = "a,b,c,d,e,kind,f1,f2"
    return of_table(lambda path: np.savetxt(path, cells, delimiter=",", header=header, comments=""))


def noise(seeds):
    def run(evaluations, **settings):
        return lambda seed: solved(explained.noise(seed, **settings), evaluations, seed)

    runs = {
        "100 evaluations": run(100),
        "1,000 evaluations": run(1000),
        "5,000 evaluations": run(5000),
        "five objectives": run(1000, objectives=5),
        "a hash of the design": run(1000, repeats=True),
        "declared noisy": run(1000, noisy=True),
    }
    said = Counter()
    for (name, solve), seed in itertools.product(runs.items(), seeds):
        result = solve(seed)
        for form, explanation in (("run", result.explain()), ("front", of_table(result.to_csv))):
            said[f"{form}, {name}"] += bool(explanation.sections)
            if explanation.sections:
                print(f"  {form}, {name}, seed {seed}: {explanation.sections}", file=sys.stderr)
    for rows, seed in itertools.product((20, 100, 2000), seeds):
        said[f"random table, {rows:,} rows"] += bool(random_table(rows, seed).sections)
    print("Explanations of noise that say anything")
    for name in sorted(said):
        print(f"  {name:36}{said[name]:4} of {len(seeds)}")


def idle(seeds):
    print("Explanations that claim anything of an idle variable: of the run, of its front as CSV;")
    print("and those of either kind that take a variable with one best value for a driver")
    for evaluations in (100, 1000, 10_000):
        wrong, count = Counter(), 0
        for seed, name in itertools.product(seeds, HELD_OUT):
            if evaluations > 1000 and (seed + HELD_OUT.index(name)) % 2:
                continue
            algorithm = (ALGORITHMS + FOR_REALS)[(seed + HELD_OUT.index(name)) % 7]
            problem = explained.beside_idle(
                name, reals_only=algorithm in FOR_REALS, more=seed % 3 == 0
            )
            result, count = solved(problem, evaluations, seed, algorithm), count + 1
            forms = {"run": result.explain()}
            if result.feasible:
                forms["front"] = of_table(result.to_csv)
            for form, explanation in forms.items():
                false = [line for line in explained.claims(explanation) if "idle" in line]
                wrong[form] += bool(false)
                drivers = explanation.sections.get("What drives the trade-off", [])
                strays = [line for line in drivers if re.search(NO_DRIVERS.get(name, "^$"), line)]
                wrong["drivers"] += bool(strays)
                false += strays
                for line in false:
                    print(f"  {form}, {name}, {result.algorithm}: {line}", file=sys.stderr)
        counts = "".join(f"{wrong[form]:4}" for form in ("run", "front", "drivers"))
        print(f"  {evaluations:6,} evaluations{counts} of {count}")


def known(seeds):
    cases = {
        "100": (lambda seed: explained.bracket(), 100, explained.BRACKET),
        "1,000": (lambda seed: explained.bracket(), 1000, explained.BRACKET),
        "5,000": (lambda seed: explained.bracket(), 5000, explained.BRACKET),
        "5,000 noisy": (lambda seed: explained.bracket(0.05, seed), 5000, explained.BRACKET),
        "6,000, all kinds": (lambda seed: explained.kinds(), 6000, explained.KINDS),
    }
    print(f"Known answers that are found, of {len(seeds)}, by evaluations")
    for name, (problem, evaluations, answers) in cases.items():
        found = Counter()
        for seed in seeds:
            lines = explained.claims(solved(problem(seed), evaluations, seed, "nsga2").explain())
            for answer, pattern in {**answers, "FALSE: idle": "idle"}.items():
                found[answer] += any(re.search(pattern, line) for line in lines)
        print(f"  {name}: {', '.join(f'{answer} {count}' for answer, count in found.items())}")


def planted_problem(seed):
    """Drawn afresh for each seed. Each variable is named for its part, and wall starts again."""
    rng = np.random.default_rng([seed, 79])
    names = ["wall", "inner", "edge", "capped", "risky", "idle"]
    lows = dict(zip(names, 10 ** rng.uniform(-2, 2, 6), strict=True))
    widths = {name: low * rng.uniform(0.5, 8) for name, low in lows.items()}
    best, cap, safe, cliff = rng.uniform([0.25, 0.4, 0.2, 0.7], [0.75, 0.8, 0.4, 0.85])
    power, side, weights = rng.uniform(0.7, 2), rng.integers(2), rng.uniform(0.5, 1.5, 4)

    def function(metal, idle_choice, **x):
        u = {name: (x[name] - lows[name]) / widths[name] for name in names}
        if u["risky"] > cliff:
            raise mc.DesignFailedError("no convergence")
        off = [4 * (u["inner"] - best) ** 2, abs(u["edge"] - side), 1 - u["capped"]]
        waste = np.exp(weights @ [*off, 4 * (u["risky"] - safe) ** 2])
        price, stiffness = {"cheap": (1, 1), "dear": (3, 3.2), "poor": (3, 0.8)}[metal]
        return {
            "cost": price * (0.3 + u["wall"]) * waste,
            "sag": (stiffness * (0.3 + u["wall"])) ** -power,
            "tight": x["capped"] ** 2,
            "slack": u["wall"] + u["inner"],
        }

    variables = {name: (lows[name], lows[name] + widths[name]) for name in names}
    variables |= {"metal": mc.Choice(["cheap", "dear", "poor"]), "idle_choice": mc.Choice([1, 2])}
    limits = {"tight": f"<= {(lows['capped'] + cap * widths['capped']) ** 2:.4g}", "slack": "<= 4"}
    objectives = {"cost": "min", "sag": "min"}
    return mc.Problem(function, variables=variables, objectives=objectives, constraints=limits)


PLANTED = {
    "What the best designs share": (r"inner stays", r"idle|wall stays"),
    "Bounds worth widening": (r"edge is at", r"idle|inner|capped|risky"),
    "What drives the trade-off": (
        r"wall rises .* sag gets better",
        r"idle|inner|edge|capped|risky",
    ),
    "Where a choice switches": (r"metal is cheap .* is dear", r"idle|is poor"),
    "Which constraints bind": (r"tight <= \S+ binds", r"slack <= 4 binds|tight <= \S+ has room"),
    "Where evaluations fail": (r"where risky is above", r"idle|wall|inner|edge|capped|metal"),
}
"""For each section, a true claim and the false ones."""


def planted(seeds):
    print(f"Explanations with the true claim / with a false one, of {len(seeds)}")
    for evaluations in (100, 1000, 5000):
        true, false = Counter(), Counter()
        for seed in seeds:
            sections = solved(planted_problem(seed), evaluations, seed).explain().sections
            for heading, (right, wrong) in PLANTED.items():
                lines = sections.get(heading, [])
                true[heading] += any(re.search(right, line) for line in lines)
                strays = [line for line in lines if re.search(wrong, line)]
                false[heading] += bool(strays)
                for line in strays:
                    print(f"  {evaluations}, seed {seed}: {line}", file=sys.stderr)
        print(f"  {evaluations:,} evaluations")
        for heading in PLANTED:
            print(f"    {heading:30}{true[heading]:3} / {false[heading]}")


def checked(problems, seeds, folder):
    """Check each sentence against the model. A run that `folder` holds is not made again."""
    print("Sentences / false ones / plain facts / missed ones, by evaluations")
    for evaluations in (300, 2000):
        counts = Counter()
        for problem, seed in itertools.product(problems, seeds):
            path = Path(folder, f"{problem.name}-{evaluations}-{seed}.moea")
            if not path.exists():
                algorithm = ALGORITHMS[seed % len(ALGORITHMS)]
                mc.optimize(problem, algorithm, evaluations=evaluations, seed=seed, out=path)
            result = mc.load(path)
            check, sections = FactCheck(problem, result), result.explain().sections
            lines = [line for section in sections.values() for line in section]
            false = [f"{line} [{why}]" for line in lines if (why := check.fault(line))]
            facts = check.plain_facts()
            missed = [fact for fact, said in facts.items() if not any(map(said.search, lines))]
            counts.update(lines=len(lines), false=len(false), facts=len(facts), missed=len(missed))
            for kind, texts in (("false", false), ("missed", missed)):
                for text in texts:
                    print(f"  {path.stem}, {kind}: {text}", file=sys.stderr)
        print(f"  {evaluations:5,}: {' / '.join(map(str, counts.values()))}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--runs", help="A folder that keeps the runs of `tuned` and `aside`.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measures = {"noise": noise, "idle": idle, "known": known, "planted": planted} | {
            "tuned": lambda seeds: checked(engineered.TUNED_ON, seeds, given.runs or scratch),
            "aside": lambda seeds: checked(engineered.SET_ASIDE, seeds, given.runs or scratch),
        }
        for part in given.parts or measures:
            measures[part](range(FIRST_SEED, FIRST_SEED + given.seeds))
