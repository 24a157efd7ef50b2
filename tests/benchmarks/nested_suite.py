"""Made-up problems of tuning software, in which most variables count only for some choices.

Like real ones they have plateaus, cliffs, heavy tails, and a scatter that is fixed for each design.
"""

import math
import zlib

import moeacore as mc


def _scatter(design, size):
    """A factor near 1 that differs between any two designs, as a validation score does."""
    return 1 + size * (zlib.crc32(repr(sorted(design.items())).encode()) / 2**31 - 1)


def _step(value):
    """From 0 to 1, mostly between -1 and 1."""
    return (1 + math.tanh(value)) / 2


def _linear(d):
    sparse = {"l2": 0, "l1": 1, "elastic": d["ratio"]}[d["penalty"]]
    strength = math.log10(d["strength"]) + 0.8 * (d["scaling"] == "none")
    kept = 1 - 0.95 * sparse * _step(strength + 1.5)
    error = 0.15 + 0.004 * (strength + 2) ** 2 + 0.1 * (1 - kept) ** 4
    return error + 0.6 * _step(2 * (strength - 1)), 600 * kept


def _kernel_machine(d):
    cost, shift = math.log10(d["cost"]), {"none": 2, "standard": 0, "range": -1}[d["scaling"]]
    if d["kernel"] == "poly":
        error = 0.05 + 0.012 * (d["degree"] - 3) ** 2 + 0.7 * _step(-1.5 * (cost + shift + 0.5))
    else:
        gamma = math.log10(d["gamma"]) + shift
        error = 0.02 + 0.012 * (gamma + 2) ** 2 + 0.1 * (d["kernel"] == "sigmoid")
        error += 0.8 * _step(3 * (gamma + 0.5)) + 0.8 * _step(-2 * (cost + gamma + 3))
    return error, 2e4 * (1 + 5 * min(error, 0.9) + _step(-cost))


def _trees(d):
    leaves = min(2 ** (d["depth"] or 20), 400 / d["leaf"])
    if d["family"] == "forest":
        error = 0.05 + 0.9 / leaves + 0.25 / d["trees"] ** 0.8
    else:
        learnt = d["rate"] * d["trees"] * math.log2(leaves)
        error = 0.03 + 0.6 / (1 + learnt) + 0.05 * d["rate"] + 0.002 * math.log2(leaves)
        error += 0.7 * _step(8 * (d["rate"] - 1.1))
    return error, 5 * d["trees"] * leaves


def classifier():
    """Error against the logarithm of a model's size, over four families and three levels."""
    families = {"linear": _linear, "svm": _kernel_machine, "forest": _trees, "boosting": _trees}
    of_trees = {"family": ["forest", "boosting"]}

    def function(**design):
        error, size = families[design["family"]](design)
        return min(error, 0.9) * _scatter(design, 0.04), math.log10(size)

    variables = {
        "family": mc.Choice(list(families)),
        "scaling": mc.Choice(["none", "standard", "range"], when={"family": ["linear", "svm"]}),
        "penalty": mc.Choice(["l2", "l1", "elastic"], when={"family": "linear"}),
        "strength": mc.Real(1e-5, 1e3, log=True, when={"family": "linear"}),
        "ratio": mc.Real(0, 1, when={"penalty": "elastic"}),
        "kernel": mc.Choice(["rbf", "poly", "sigmoid"], when={"family": "svm"}),
        "cost": mc.Real(1e-3, 1e3, log=True, when={"family": "svm"}),
        "gamma": mc.Real(1e-6, 10, log=True, when={"kernel": ["rbf", "sigmoid"]}),
        "degree": mc.Integer(2, 6, when={"kernel": "poly"}),
        "trees": mc.Integer(1, 500, log=True, when=of_trees),
        "leaf": mc.Integer(1, 100, log=True, when=of_trees),
        "pruned": mc.Binary(when=of_trees),
        "depth": mc.Integer(1, 12, when={"pruned": True}),
        "rate": mc.Real(1e-3, 3, log=True, when={"family": "boosting"}),
    }
    return mc.Problem(function, variables=variables, objectives=2)


def network():
    """Loss against the number of weights. Training blows up just beyond the best rate."""

    def function(**d):
        widths = [d[f"width{n}"] for n in range(1, d["layers"] + 1)]
        weights = sum(a * b for a, b in zip([60, *widths], [*widths, 10], strict=True))
        gain = {"sgd": 1 / (1 - (d["momentum"] or 0)), "adam": 60, "rmsprop": 90}[d["optimiser"]]
        pace = math.log10(d["rate"] * gain) + {"relu": 0, "tanh": -0.3, "sigmoid": -1}[d["unit"]]
        edge = 0.1 - 0.15 * len(widths) + (0.5 * d["warm_up"] ** 0.5 if d["scheduled"] else 0)
        guard = 2 * (d["dropout"] or 0) + _step(math.log10(d["decay"] or 1e-9) + 3.5)
        loss = 0.08 + 2.5 / min(widths) ** 1.2 + 0.25 / len(widths) ** 2 + 2 / weights**0.4
        loss += 0.04 * math.log10(weights) * (guard - 0.7) ** 2 + 0.03 * (d["optimiser"] != "sgd")
        loss += 0.06 * (d["unit"] == "sigmoid") * len(widths) + 2 * _step(-0.9 * (pace + 2.4))
        loss = min(loss, 2.3) if pace < edge else 2.3 * 10 ** (2 * (pace - edge))
        return loss * _scatter(d, 0.03), weights

    variables = {
        "layers": mc.Integer(1, 4),
        **{
            f"width{n}": mc.Integer(4, 256, log=True, when={"layers": range(n, 5)})
            for n in range(1, 5)
        },
        "unit": mc.Choice(["relu", "tanh", "sigmoid"]),
        "optimiser": mc.Choice(["sgd", "adam", "rmsprop"]),
        "rate": mc.Real(1e-5, 1, log=True),
        "momentum": mc.Real(0, 0.99, when={"optimiser": "sgd"}),
        "scheduled": mc.Binary(),
        "warm_up": mc.Real(0, 1, when={"scheduled": True}),
        "guard": mc.Choice(["none", "dropout", "decay"]),
        "dropout": mc.Real(0, 0.8, when={"guard": "dropout"}),
        "decay": mc.Real(1e-7, 0.1, log=True, when={"guard": "decay"}),
    }
    return mc.Problem(function, variables=variables, objectives=2)


def _candidates(d):
    """The share of true neighbours that an index misses, the vectors it reads, and its bytes."""
    if d["index"] == "graph":
        missed = 1 / (1 + (d["beam"] * d["links"] ** 0.7 / 60) ** 1.3)
        return missed + 0.7 * _step(5 - d["links"]), 12 * d["beam"] * d["links"], 8 * d["links"]
    if d["index"] == "lists":
        probes = min(d["probes"], d["lists"])
        missed = (1 - probes / d["lists"]) / (1 + 12 * probes**0.9 / d["lists"] ** 0.4)
        return missed, 1e6 * probes / d["lists"] + d["lists"] / (8 if d["tiered"] else 1), 8
    missed = (1 - 0.93 ** d["bits"]) ** d["tables"]
    return missed, d["tables"] * (50 + 1e6 * 0.72 ** d["bits"]), 6 * d["tables"]


def search_index():
    """Missed neighbours against the logarithm of a query's time, within a limit on memory."""

    def function(**d):
        missed, read, memory = _candidates(d)
        kept = d["dimensions"] or 256
        size = {"none": 4 * kept, "scalar": kept * (d["precision"] or 0) / 8}.get(d["coding"])
        size = size or min(d["codes"], kept)
        blur = 1 / (1 + (size / 14) ** 1.5) + 0.6 * (1 - kept / 256) ** 4
        blur *= 0.7 if d["rotated"] else 1
        blur /= 1 + (d["shortlist"] or 0) / 25
        time = read * (20 + size) + 2e4 * (d["shortlist"] or 0) + 6e4 * bool(d["rotated"])
        missed = 1 - (1 - min(missed, 1)) * (1 - min(blur, 1))
        return (missed * _scatter(d, 0.03), math.log10(time)), [(memory + size) / 400 - 1]

    variables = {
        "index": mc.Choice(["graph", "lists", "hashes"]),
        "links": mc.Integer(2, 128, log=True, when={"index": "graph"}),
        "beam": mc.Integer(4, 1000, log=True, when={"index": "graph"}),
        "lists": mc.Integer(16, 65_536, log=True, when={"index": "lists"}),
        "probes": mc.Integer(1, 512, log=True, when={"index": "lists"}),
        "tiered": mc.Binary(when={"index": "lists"}),
        "tables": mc.Integer(1, 128, log=True, when={"index": "hashes"}),
        "bits": mc.Integer(4, 32, when={"index": "hashes"}),
        "reduced": mc.Binary(),
        "dimensions": mc.Integer(8, 256, log=True, when={"reduced": True}),
        "coding": mc.Choice(["none", "scalar", "product"]),
        "precision": mc.Choice([2, 4, 8], ordered=True, when={"coding": "scalar"}),
        "codes": mc.Integer(4, 128, log=True, when={"coding": "product"}),
        "rotated": mc.Binary(when={"coding": "product"}),
        "reranked": mc.Binary(when={"coding": ["scalar", "product"]}),
        "shortlist": mc.Integer(10, 1000, log=True, when={"reranked": True}),
    }
    return mc.Problem(function, variables=variables, objectives=2, constraints=1)
