"""What an engineer would write with SciPy: the ends of the front by SLSQP, then its widest gaps."""

import contextlib
import heapq
import itertools

import moocore
import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import moeacore as mc

# SLSQP has one tolerance for the objective and the constraints. Constraints are magnified so that
# they are met far more closely, and inequalities keep a margin, as a design just outside is lost.
MAGNIFIED, MARGIN = 1e3, 1e-6


class UnitModel:
    """A vectorized problem whose reals lie in the unit box, with arrays taken element by element.

    A `setting` is a tuple with a value for each integer and choice.
    """

    def __init__(self, problem):
        self.problem, self.signs = problem, problem.signs
        self.description = problem.description()
        self.reals = {name: v for name, v in problem.variables.items() if isinstance(v, mc.Real)}
        self.others = {name: v for name, v in problem.variables.items() if name not in self.reals}
        self.settings = list(itertools.product(*map(_values_of, self.others.values())))
        cells = [(v.low, v.high, v.log) for v in self.reals.values() for _ in range(v.size or 1)]
        ends, self.is_log = np.array(cells, dtype=float)[:, :2], np.array([c[2] for c in cells])
        ends[self.is_log] = np.log(ends[self.is_log])
        self.low, self.width, self.size = ends[:, 0], ends[:, 1] - ends[:, 0], len(cells)
        self.rules = [
            (name, rule[:2], float(rule[2:]))
            for name, rules in problem.constraints.items()
            for rule in ([rules] if isinstance(rules, str) else rules)
        ]

    def designs(self, unit, setting):
        """These rows in the form that the problem's function takes."""
        x = self.low + unit * self.width
        x[:, self.is_log] = np.exp(x[:, self.is_log])
        if not self.description["named"]:
            return x
        columns = {n: np.full(len(x), v) for n, v in zip(self.others, setting, strict=True)}
        for name, real in self.reals.items():
            columns[name], x = x[:, : real.size] if real.size else x[:, 0], x[:, real.size or 1 :]
        return columns

    def __call__(self, unit, setting):
        """The minimised objectives, the slacks of inequalities, and the residuals of equalities."""
        x, problem = self.designs(unit, setting), self.problem
        outputs = problem.function(**x) if isinstance(x, dict) else problem.function(x)
        if not isinstance(outputs, dict):
            columns = (np.hstack(outputs) if self.rules else outputs).T
            outputs = dict(zip([*problem.objectives, *problem.constraints], columns, strict=True))
        slacks, residuals = [unit[:, :0]], [unit[:, :0]]
        for name, sign, limit in self.rules:
            beyond = outputs[name].reshape(len(unit), -1) - limit
            (residuals if sign == "==" else slacks).append(-beyond if sign == "<=" else beyond)
        f = np.array([outputs[name] for name in self.description["objectives"]]).T
        return f * self.signs, np.hstack(slacks), np.hstack(residuals)

    def is_feasible(self, slacks, residuals):
        is_balanced = (np.abs(residuals) <= self.description["tolerance"]).all(axis=1)
        return is_balanced & (slacks >= 0).all(axis=1)


def _values_of(variable):
    is_choice = isinstance(variable, mc.Choice)
    return variable.options if is_choice else range(variable.low, variable.high + 1)


class OutOfBudgetError(Exception):
    """The script has made all the evaluations that it may."""


class Solver:
    """Runs SLSQP with forward differences, and keeps the objectives of every evaluation.

    `seen` has an array for each batch, with NaN for infeasible designs. The objective and the
    constraints share one evaluation of a design.
    """

    def __init__(self, model, budget):
        self.model, self.left, self.seen, self.known = model, budget, [], {}

    def evaluate(self, unit, setting):
        allowed = unit[: min(len(unit), self.left)]
        if len(allowed):
            f, slacks, residuals = outputs = self.model(allowed, setting)
            self.seen.append(
                np.where(self.model.is_feasible(slacks, residuals)[:, None], f, np.nan)
            )
            self.left -= len(allowed)
        if len(allowed) < len(unit):
            raise OutOfBudgetError
        return outputs

    def values(self, x, setting):
        if (key := ("values", x.tobytes(), setting)) not in self.known:
            self.known[key] = [part[0] for part in self.evaluate(x.clip(0, 1)[None], setting)]
        return self.known[key]

    def slopes(self, x, setting):
        if (key := ("slopes", x.tobytes(), setting)) not in self.known:
            steps, here = np.where(x > 0.5, -1e-8, 1e-8), self.values(x, setting)
            there = self.evaluate(x.clip(0, 1) + np.diag(steps), setting)
            self.known[key] = [(b - a).T / steps for a, b in zip(here, there, strict=True)]
        return self.known[key]

    def solve(self, x, setting, weights, limits, tolerance, iterations):
        """Minimise `weights @ f` with `f <= limits`. Give the design, and its f if feasible."""
        held = np.flatnonzero(np.isfinite(limits))

        def constraint(kind, part, rows, sign, offset):
            norms = np.linalg.norm(self.slopes(x, setting)[part][rows], axis=1)
            scale = sign * MAGNIFIED / np.where(norms > 0, norms, 1)
            margin = MAGNIFIED * MARGIN * (kind == "ineq")
            return {
                "type": kind,
                "fun": lambda y: (self.values(y, setting)[part][rows] - offset) * scale - margin,
                "jac": lambda y: self.slopes(y, setting)[part][rows] * scale[:, None],
            }

        found = minimize(
            lambda y: weights @ self.values(y, setting)[0],
            x,
            jac=lambda y: weights @ self.slopes(y, setting)[0],
            method="SLSQP",
            bounds=[(0, 1)] * len(x),
            constraints=[
                constraint("ineq", 0, held, -1, limits[held]),
                constraint("ineq", 1, slice(None), 1, 0),
                constraint("eq", 2, slice(None), 1, 0),
            ],
            options={"ftol": tolerance, "maxiter": iterations},
        ).x
        f, slacks, residuals = self.values(found, setting)
        return found, f if self.model.is_feasible(slacks[None], residuals[None])[0] else None


def _ends(solver, rng):
    """Minimise each objective from a random start, until each has a feasible design."""
    model, points, count = solver.model, [], len(solver.model.signs)
    while len(points) < count:
        x, setting = rng.random(model.size), model.settings[rng.integers(len(model.settings))]
        if points and rng.random() < WARM:
            x = points[-1][0]
        # A little of the other objectives keeps the end from being weakly dominated.
        weights = np.eye(count)[len(points)] + 1e-3
        weights /= np.linalg.norm(solver.slopes(x, setting)[0], axis=1) + 1e-300
        x, f = solver.solve(x, setting, weights, np.full(count, np.inf), END_TOL, END_ITER)
        if f is not None:
            points.append((x, setting, f))
    return points


WARM, END_TOL, END_ITER, GAP_TOL, GAP_ITER = 0, 1e-6, 50, 1e-4, 20


def _widest_gap(f, tried):
    """The two rows whose midpoint is furthest from all rows and from the midpoints tried before."""
    span = np.ptp(f, axis=0) + 1e-300
    pairs = np.column_stack(np.triu_indices(len(f), 1))
    if f.shape[1] == 2:
        order = f[:, 0].argsort()
        pairs = np.column_stack([order[:-1], order[1:]])
    elif len(f) > 13:
        nearest = cdist(f / span, f / span).argsort(axis=1)[:, 1:13]
        pairs = np.column_stack([np.arange(len(f)).repeat(12), nearest.ravel()])
    room = KDTree(np.vstack([f, *tried]) / span).query(f[pairs].mean(axis=1) / span)[0]
    return pairs[room.argmax()], span


def _search(solver, rng):
    """Fill gap after gap: minimise one objective, with the others held to the gap's midpoint."""
    points, tried, settings = _ends(solver, rng), [], solver.model.settings
    for turn in itertools.count():
        f = np.array([point[2] for point in points])
        best = np.flatnonzero(moocore.is_nondominated(f))
        if len(best) < 2:
            points += _ends(solver, rng)
            continue
        pair, span = _widest_gap(f[best], tried)
        (x, setting, one), (y, _, other) = (points[n] for n in rng.permutation(best[pair]))
        limits = (one + other) / 2
        tried.append(limits.copy())
        if rng.random() < 0.3:
            setting = settings[rng.integers(len(settings))]
        weights = np.full(len(span), 1e-3)
        free = np.argmax(np.abs(one - other) / span) if len(span) > 2 else turn % 2
        weights[free], limits[free] = 1, np.inf
        x, f = solver.solve((x + y) / 2, setting, weights / span, limits, GAP_TOL, GAP_ITER)
        if f is not None:
            points.append((x, setting, f))


def best_hundred(f):
    """Up to 100 non-dominated rows without NaN, chosen one by one for the hypervolume they add."""
    f = f[~np.isnan(f).any(axis=1)]
    f = f[moocore.is_nondominated(f)] if len(f) else f
    if len(f) <= 100:
        return f
    scaled = (f - f.min(axis=0)) / (np.ptp(f, axis=0) + 1e-300)
    volume_of = moocore.Hypervolume(ref=np.full(f.shape[1], 1.1))
    # Finite differences leave clusters of all but equal rows, of which one is enough.
    rows = np.unique(scaled.round(4), axis=0, return_index=True)[1]
    queue, chosen, volume = sorted((-np.inf, row) for row in rows), [], 0.0
    while queue and len(chosen) < 100:
        # Gains only shrink, so a row whose fresh gain beats all the outdated ones is the best.
        row = heapq.heappop(queue)[1]
        gain = volume_of(scaled[[*chosen, row]]) - volume
        if queue and gain < -queue[0][0]:
            heapq.heappush(queue, (-gain, row))
        else:
            chosen.append(row)
            volume += gain
    return f[chosen]


def run(problem, seed, budgets=(2000, 10000)):
    """By budget, the minimised front of all that one run had evaluated by then."""
    solver = Solver(UnitModel(problem), max(budgets))
    with contextlib.suppress(OutOfBudgetError):
        _search(solver, np.random.default_rng(seed))
    seen = np.vstack(solver.seen)
    return {budget: best_hundred(seen[:budget]) for budget in budgets}
