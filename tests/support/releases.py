"""The problems behind the releases' run files, and all that such a file holds."""

import hashlib
import json

import numpy as np
import pytest

import moeacore as mc
from support.samples import workshop

# Another processor rounds differently, and a newer algorithm may go another way.
may_not_replay = pytest.mark.filterwarnings("ignore:.*warm start")


def failing_workshop(**design):
    if design["count"] == 4 and design["metal"] == "gold":
        raise mc.DesignFailedError("out of gold")
    return workshop(**design)


def coating(heat, time, resin):
    if heat > 84:
        raise mc.DesignFailedError("it burnt")
    hardness = heat * time / (20 + time) + 5 * (resin == "epoxy")
    return {"hardness": hardness, "cost": heat + 3 * time, "layers": [heat / 50, time / 9]}


def noisy_coating(**design):
    outputs = coating(**design)
    return outputs | {"cost": outputs["cost"] + mc.current_evaluation().rng.uniform(-3, 3)}


def energy(heat, time, resin):
    return {"energy": heat * time}


def coating_problem(function, **more):
    return mc.Problem(
        function,
        variables={
            "heat": mc.Real(20, 90),
            "time": mc.Integer(1, 12),
            "resin": mc.Choice(["epoxy", "acrylic"]),
        },
        objectives={"hardness": "max", "cost": "min"},
        constraints={"layers": "<= 1.5"} | ({"energy": "<= 500"} if "precheck" in more else {}),
        **more,
    )


def alloy(mix, additives, coat, depth):
    strength = 2 * mix["tin"] + mix["zinc"] + 7 * len(additives) + (depth or 0)
    return {"strength": strength, "cost": 3 * mix["tin"] + mix["copper"] + 9 * (coat == "paint")}


def in_whole_layers(**design):
    return design | {"depth": design["depth"] and float(round(design["depth"]))}


def alloy_problem(function):
    variables = {
        "mix": mc.Shares(["copper", "tin", "zinc"], total=100, low={"copper": 50}),
        "additives": mc.Subset(["lead", "iron", "nickel", "silver"]),
        "coat": mc.Choice(["none", "paint"]),
        "depth": mc.Real(1, 9, when={"coat": "paint"}),
    }
    objectives = {"strength": "max", "cost": "min"}
    return mc.Problem(function, variables=variables, objectives=objectives, repair=in_whole_layers)


def model_of(name):
    """For the run file of this name: its function, and what makes its problem from a function."""
    if name.startswith("noisy"):
        return noisy_coating, lambda function: coating_problem(function, noisy=True)
    if name.endswith("laboratory"):
        return coating, lambda function: coating_problem(function, precheck=energy)
    return (alloy, alloy_problem) if name == "repaired" else (coating, coating_problem)


STUDY = {
    "problems": ["sch", "tnk"],
    "algorithms": ["nsga2(population=6)", {"spec": "random(population=6)", "label": "Chance"}],
    "seeds": 2,
    "evaluations": 24,
}


def arithmetic():
    """A fingerprint of how this processor and this NumPy draw and round."""
    rng = np.random.default_rng(0)
    x = rng.random((64, 64))
    drawn = [rng.integers(0, 1000, 99), rng.normal(size=99), rng.permutation(99)]
    computed = [x ** (1 / 21), x**-16.0, np.exp(x), np.log(x), x.sum(axis=1), x @ x]
    numbers = np.concatenate([array.ravel() for array in drawn + computed])
    return hashlib.sha256(numbers.tobytes()).hexdigest()


def as_json(value):
    text = json.dumps(value, default=lambda array: array.tolist())
    return json.loads(text, parse_constant=str)  # NaN as text, which equals itself


def contents(path):
    result = mc.load(path)
    counts = {name: getattr(result, name) for name in ("ids", "trusted", "rejected", "seconds")}
    facts = {
        "summary": result.summary(),
        "counts": counts,
        "conduct": result.conduct._asdict(),
        "history": [row[:5] for row in result.history],
        "snapshots": [[s.evaluations, s.f] for s in result.snapshots],
        "evaluations": [[e.id, e.design, e.outputs, e.failure] for e in mc.load_evaluations(path)],
    }
    return as_json(facts)


def pending_in(path, problem):
    """The id and the design of each that was asked for and not told."""
    optimizer = mc.Optimizer(problem, out=path)
    return as_json(list(zip(optimizer.pending_ids, optimizer.pending, strict=True)))


def fronts_of(study):
    """Every front of a study, by problem and algorithm, and then by seed."""
    pairs = dict.fromkeys((row["problem"], row["algorithm"]) for row in study.scores)
    return as_json({" by ".join(pair): study.fronts(*pair) for pair in pairs})
