"""What an engineer would write with SciPy: the ends of the front by SLSQP, then its widest gaps."""

import contextlib
import heapq
import itertools

import moocore
import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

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
        allowed = unit[: self.left]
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
    """Minimise each objective in turn, mostly from the last end, until each is feasible."""
    model, points, count = solver.model, [], len(solver.model.signs)
    while len(points) < count:
        x, setting = rng.random(model.size), model.settings[rng.integers(len(model.settings))]
        if points and rng.random() < 0.9:
            x = points[-1][0]
        # A little of the other objectives keeps the end from being weakly dominated.
        weights = np.eye(count)[len(points)] + 1e-3
        weights /= np.linalg.norm(solver.slopes(x, setting)[0], axis=1) + 1e-300
        x, f = solver.solve(x, setting, weights, np.full(count, np.inf), 1e-6, 20)
        if f is not None:
            points.append((x, setting, f))
    return points


def _widest_gap(f, tried, mix):
    """The two rows whose `mix` is furthest from all rows and from the targets tried before."""
    scale = 1 / (np.ptp(f, axis=0) + 1e-300)
    if f.shape[1] == 2:
        order = f[:, 0].argsort()
        pairs = np.column_stack([order[:-1], order[1:]])
    else:
        nearest = KDTree(f * scale).query(f * scale, min(len(f), 13))[1][:, 1:]
        pairs = np.column_stack([np.indices(nearest.shape)[0].ravel(), nearest.ravel()])
    room = KDTree(np.vstack([f, *tried]) * scale).query(mix @ f[pairs] * scale)[0]
    return pairs[room.argmax()]


def _search(solver, rng):
    """Fill gap after gap: minimise one objective, with the others held to the gap's middle."""
    points, tried, settings = _ends(solver, rng), [], solver.model.settings
    count = len(points)
    for turn in itertools.count():
        is_best = moocore.is_nondominated([point[2] for point in points])
        points = list(itertools.compress(points, is_best))
        if len(points) < 2:
            points += _ends(solver, rng)
            continue
        f = np.array([point[2] for point in points])
        weights, span = np.full(count, 1e-3), np.ptp(f, axis=0) + 1e-300
        if turn % 6 == 3:
            # The first ends were found before the front's scale was known, so they are refined.
            free, limits = turn // 6 % count, np.full(count, np.inf)
            x, setting, _ = points[f[:, free].argmin()]
        elif turn % 12 == 6 and count > 2:
            # The ends may all lie on one edge. The corners, which neglect one objective, do not.
            free, limits = np.arange(count) != turn // 12 % count, np.full(count, np.inf)
            x, setting = rng.uniform(0.25, 0.75, solver.model.size), points[-1][1]
        else:
            mix = 0.5 + rng.uniform(-0.1, 0.1) * np.array([1, -1])  # so a failed gap is tried anew
            one, other = pair = _widest_gap(f, tried, mix)
            x, setting = mix @ [points[n][0] for n in pair], points[rng.choice(pair)][1]
            tried.append(mix @ f[pair])
            free = np.argmax(np.abs(f[one] - f[other]) / span) if count > 2 else turn % 2
            limits = np.where(np.arange(count) == free, np.inf, tried[-1])
        if rng.random() < 0.3:
            setting = settings[rng.integers(len(settings))]
        weights[free] = 1
        solver.known.clear()  # so every turn spends some budget, and the search ends
        # A rough front comes first. Its ends, and later gaps, are worth more iterations.
        effort = (1e-3, 10) if turn < 24 and np.isfinite(limits).any() else (1e-4, 25)
        x, found = solver.solve(x, setting, weights / span, limits, *effort)
        if found is not None:
            points.append((x, setting, found))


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
