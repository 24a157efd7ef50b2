"""Checks the sentences of an explanation by counting designs and by calling the model again.

It shares no code with `explain`, and is meant for the problems in `engineered`. Their variables
are positive, so a design is "at" a bound if it is within a tenth of the bound's value.
"""

import re
from collections import Counter

import numpy as np
from scipy.stats import spearmanr

import moeacore as mc

N = r"(-?\d(?:,?\d)*(?:\.\d+)?(?:e[-+]\d+)?)"
COUNT = r"in (?:all )?([\d,]+)(?: of ([\d,]+))? designs"
_AT, _NUDGE = 0.1, 0.03


def _number(text):
    return float(text.replace(",", ""))


def _rounding(text):
    """Half a unit of the last digit, of three digits at least."""
    digits = len(re.sub(r"e.*|\D", "", text).lstrip("0"))
    size = abs(_number(text))
    return size and 0.501 * 10 ** (np.floor(np.log10(size)) + 1 - max(digits, 3))


def _within(values, low, high):
    return (values >= _number(low) - _rounding(low)) & (values <= _number(high) + _rounding(high))


def _column(rows, name):
    return np.array([row[name] for row in rows if row[name] is not None])


class FactCheck:
    """`fault` says what is false in a sentence, and `plain_facts` what should have been said."""

    def __init__(self, problem, result):
        self.problem, self.variables, self.front = problem, problem.variables, result.rows()
        self.signs = dict(zip(problem.objectives, problem.signs, strict=True))
        self.rules = {n: (r[:2], float(r[2:])) for n, r in problem.constraints.items()}
        self.losses = np.array([self._loss(row) for row in self.front])
        x = result.sample().x
        cells = zip(*(column.tolist() for column in x.values()), strict=True)
        self.tried = [{n: v if v == v else None for n, v in zip(x, c, strict=True)} for c in cells]

    def _outputs(self, row, **changes):
        try:
            return self.problem.function(**{n: row[n] for n in self.variables} | changes)
        except mc.DesignFailedError:
            return None

    def _loss(self, outputs):
        return np.array([outputs[name] * sign for name, sign in self.signs.items()])

    def _broken(self, outputs):
        excess = {
            n: (outputs[n] - v) * (1 if s == "<=" else -1) for n, (s, v) in self.rules.items()
        }
        return [name for name in excess if excess[name] > 0]

    def _step(self, name):
        variable = self.variables[name]
        return getattr(variable, "step", None) or isinstance(variable, mc.Integer) or 0

    def _moved(self, name, value, way, share=_NUDGE):
        step = self._step(name)
        return max(value + way * step, value / 2) if step else value * (1 + way * share)

    def _numeric(self, row):
        return [n for n in self.variables if isinstance(row[n], int | float) and n != "idle"]

    def _names(self, text, among=None):
        return [word for word in re.findall(r"\w+", text) if word in (among or self.variables)]

    def _bound(self, name, way):
        return self.variables[name].high if way > 0 else self.variables[name].low

    def _at(self, rows, name, way, share=_AT):
        bound = self._bound(name, way)
        return [r for r in rows if r[name] is not None and abs(r[name] / bound - 1) <= share]

    def _changes(self, rows, name, output):
        """The signs of the output's changes when only this variable is raised."""
        rows = [row for row in rows if row[name] is not None]
        pairs = [
            (self._outputs(row), self._outputs(row, **{name: self._moved(name, row[name], 1)}))
            for row in rows[:: 1 + len(rows) // 200]
        ]
        return np.sign([new[output] - old[output] for old, new in pairs if old and new])

    def _is_new(self, outputs):
        return not (self.losses <= self._loss(outputs)).all(axis=1).any()

    def _widening_helps(self, rows, name, way, aims=()):
        """Whether a design past the bound joins the front, if need be with one more change."""
        beyond = {name: self._moved(name, self._bound(name, way), way, _AT)}
        for row in self._at(rows, name, way):
            others = [
                {other: value}
                for other in self._numeric(row)
                for share in (-0.3, -0.1, -0.03, 0.03, 0.1, 0.3)
                for value in [self._moved(other, row[other], np.sign(share), abs(share))]
                if self.variables[other].low <= value <= self.variables[other].high
            ]
            alone = self._outputs(row, **beyond)
            for change in others if alone and self._broken(alone) else [{}]:
                new = self._outputs(row, **change | beyond)
                if new and not self._broken(new) and self._is_new(new):
                    gains = [self.signs[aim] * (row[aim] - new[aim]) for aim in aims]
                    if min(gains, default=1) > 0:
                        return True
        return False

    def _held(self, constraint, share=_AT, *, alone=True):
        """The designs that this constraint keeps from a small step that improves an objective."""
        return [
            row
            for row in self.front
            if any(
                (new := self._outputs(row, **{name: self._moved(name, row[name], way, share)}))
                and constraint in self._broken(new)
                and not (alone and self._broken(new)[1:])
                and (self._loss(new) < self._loss(row)).any()
                for name in self._numeric(row)
                for way in (1, -1)
            )
        ]

    def _has(self, rows, name, text):
        room = 1e-9 * _number(text) if name in self.variables and self._step(name) else None
        return (np.abs(_column(rows, name) - _number(text)) <= (room or _rounding(text))).any()

    def fault(self, line):
        """What is false in this finding, or None."""
        rows = self.front
        if where := re.match(r"Where (\w+) is (\S+): (.*)", line):
            rows, line = [r for r in rows if str(r[where[1]]) == where[2]], where[3]
        line = line.replace(", where it applies,", "").replace(" where it applies", "")
        if re.search(r"idle.*(may|shown to|tends|matters|an effect)", line.split("No effect")[0]):
            return "idle does nothing"
        faults = [
            check(self, rows, match)
            for pattern, check in _CHECKS
            for match in re.finditer(pattern, line)
        ]
        return next(filter(None, faults), None) if faults else "a form that is not checked"

    def _count(self, is_so, match):
        """Rounded ends may take in a few more designs, but never fewer."""
        count = re.search(COUNT, match.string[match.start() :])
        return count and np.sum(is_so) < _number(count[1]) and f"only {np.sum(is_so)} are"

    def check_values(self, rows, match):
        name, *texts = filter(None, match.groups())
        absent = [text for text in texts if not self._has(rows, name, text)]
        return absent and f"no design has {absent[0]}"

    def check_range(self, rows, match):
        is_inside = _within(_column(rows, match[1]), match[2], match[3])
        return self.check_values(rows, match) or self._count(is_inside, match)

    def check_value(self, rows, match):
        values = _column(rows, match[1])
        is_text = values.dtype.kind == "U"
        return self._count(
            values == match[2] if is_text else _within(values, match[2], match[2]), match
        )

    def check_option(self, rows, match):
        return (_column(rows, match[1]) == match[2]).sum() != int(match[3]) and "another count"

    def check_never(self, rows, match):
        return set(re.findall(r"\w+", match[2])) & set(_column(rows, match[1])) and "it is"

    def check_bound(self, rows, match):
        ways = {"lower": [-1], "upper": [1], None: [-1, 1]}[match[2]]
        advice = re.search(r"(?:Allowing|A wider).* may (.*)", match.string)
        for name in self._names(match[1]):
            if not all(at := [self._at(rows, name, way) for way in ways]):
                return f"{name} is not within a tenth of the bound"
            if fault := self._count(np.ones(len(at[0])), match):
                return fault
            aims = self._names(advice[1], self.signs) if advice else []
            if advice and not all(self._widening_helps(rows, name, way, aims) for way in ways):
                return f"going beyond the bound of {name} does not help"
        return None

    def _said_ways(self, text):
        """Each objective that is said to change, with 1 if it rises and -1 if it falls."""
        return [
            (name, self.signs[name] * (1 if word == "worse" else -1))
            for names, word in re.findall(r"(.*?) gets? (better|worse)", text)
            for name in self._names(names, self.signs)
        ]

    def _does(self, rows, name, ways):
        for output, way in ways:
            if (share := np.mean(self._changes(rows, name, output) == way)) <= 0.5:
                return f"{name} does that to {output} in {share:.0%} of the designs"
        return None

    def check_cause(self, rows, match):
        return self._does(rows, match[1], self._said_ways(match[2]))

    def check_pattern(self, rows, match):
        rows = [row for row in rows if row[match[1]] is not None]
        for output, way in self._said_ways(match[2]):
            if way * spearmanr(_column(rows, match[1]), _column(rows, output))[0] <= 0:
                return f"{output} goes the other way"
        return None

    def check_shown(self, rows, match):
        ways = [
            (name, self.signs[name] * (1 if word == "worsen" else -1))
            for word, names in re.findall(r"(improve|worsen) (.*?)(?= worsen|$)", match[2])
            for name in self._names(names, self.signs)
        ]
        return self._does(rows, match[1], ways)

    def check_tendency(self, rows, match):
        ways = [
            (output, 1 if word == "raise" else -1)
            for word, names in re.findall(r"(raise|lower) (.*?)(?= lower|$)", match[2])
            for output in self._names(names, {*self.signs, *self.rules})
        ]
        faults = (self._does(self.tried, name, ways) for name in self._names(match[1]))
        return next(filter(None, faults), None)

    def check_no_direction(self, rows, match):
        for name in self._names(match[1]):
            changes = [self._changes(self.tried, name, output) for output in self.signs]
            changes = [signs[signs != 0] for signs in changes if signs.any()]
            if changes and all(not np.ptp(signs) for signs in changes):
                return f"{name} always acts in one direction"
        return None

    def check_switch(self, rows, match):
        stretches = re.findall(rf"is (\S+) where \w+ is {N}(?: to {N})?", match[0])
        allowed = re.search(r"\((\d+) of", match.string)
        right = np.zeros(len(rows), dtype=bool)
        for option, low, high in stretches:
            is_so = np.array([option in (str(r[match[1]]), f"{r[match[1]]}"[:-2]) for r in rows])
            right |= is_so & _within(_column(rows, match[2]), low, high or low)
        wrong = sum(r[match[1]] is not None for r in rows) - right.sum()
        return wrong > (int(allowed[1]) if allowed else 0) and f"{wrong} designs differ"

    def check_binds(self, rows, match):
        count, held = re.search(COUNT, match.string), len(self._held(match[1], alone=False))
        return held < (_number(count[1]) / 2 if count else 1) and f"it holds {held} designs"

    def check_keeps(self, rows, match):
        name, way = match[2], 1 if match[3] == "upper" else -1
        row = max((r for r in rows if r[name] is not None), key=lambda r: way * r[name])
        new = self._outputs(row, **{name: self._moved(name, self._bound(name, way), way, 1e-6)})
        return not (new and match[1] in self._broken(new)) and "the bound could be passed"

    def check_room(self, rows, match):
        return any(map(self._held, self._names(match[1], self.rules))) and "it binds"

    def check_knee(self, rows, match):
        for name, text in re.findall(rf"(\w+) {N}", match[1]):
            rows = [row for row in rows if self._has([row], name, text)]
        return not rows and "no design has these"

    def check_exchange(self, rows, match):
        starts, ends = ([r for r in rows if self._has([r], match[1], match[n])] for n in (2, 3))
        costs = re.findall(rf"(raises|lowers) (\w+) by {N}", match.string)
        return not any(
            all(
                _within((end[name] - start[name]) * (1 if verb == "raises" else -1), text, text)
                for verb, name, text in costs
            )
            for start in starts
            for end in ends
        ) and "no two designs differ so"  # fmt: skip

    def check_failures(self, rows, match):
        inside = np.ones(len(self.tried), dtype=bool)
        for name, word, limit, side in re.findall(
            rf"(\w+) is (above |below )?{N}( or more| or less)?", match[2]
        ):
            way = 1 if word == "above " or side == " or more" else -1
            inside &= way * (_column(self.tried, name) - _number(limit)) >= 0
        failed = np.array([self._outputs(row) is None for row in self.tried])
        if match[1] == "All" and failed[~inside].any():
            return "some lie elsewhere"
        rate = failed[inside].mean()
        is_off = rate < 1 if match[3] == "100" else abs(100 * rate - int(match[3])) > 2
        return is_off and f"{rate:.1%} failed"

    def plain_facts(self):
        """What an engineer would see in the front, each with the words that would tell it."""
        facts = {}
        for name, variable in self.variables.items():
            rows = [row for row in self.front if row[name] is not None]
            if len(rows) >= 6 and name != "idle" and not isinstance(variable, mc.Choice):
                facts |= self._facts_of(name, rows)
        for name in self.rules:
            if self._held(name, 0.02):
                facts[f"{name} binds"] = rf"\b{name} [<>]= \S+ (binds|keeps)"
        if sum(self._outputs(row) is None for row in self.tried) >= 10:
            facts["a region fails"] = "failures lie where"
        return {fact: re.compile(pattern) for fact, pattern in facts.items()}

    def _facts_of(self, name, rows):
        facts, values = {}, _column(rows, name)
        subject = rf"\b{name}\b[^.:]*"
        for way, side in ((-1, "lower"), (1, "upper")):
            at = self._at(rows, name, way, 0.01)
            if at and self._widening_helps(at, name, way):
                facts[f"{name} touches its {side} bound"] = f"{subject}({side} bound|whole range)"
            if len(at) >= len(rows) / 2:
                facts[f"{name} is mostly at its {side} bound"] = (
                    f"{subject}(is|are|stays) .*(designs|most of the front|all along|few exc)"
                )
        low, high = np.quantile(values, [0.1, 0.9])
        if high > 1.5 * low and Counter(values).most_common(1)[0][1] < len(rows) / 2:
            along = [abs(spearmanr(values, _column(rows, aim))[0]) for aim in self.signs]
            if max(along) > 0.9:
                facts[f"{name} moves along the front"] = rf"{subject}(rises?|is \S+ where)\b"
        return facts


_CHECKS = [
    (rf"(\w+) stays between {N} and {N}(?:[^.]*typically {N})?", FactCheck.check_range),
    (rf"(\w+) is (\S+) {COUNT}", FactCheck.check_value),
    (r"^(\w+) is (\S+) in (\d+)(?:,| and) ", FactCheck.check_option),
    (r"(\w+) is never (.*) on the front", FactCheck.check_never),
    (
        r"([\w, ]+) (?:(?:is at|are at|reach|reaches) \w+ (lower|upper) bound|covers? \w+ whole)",
        FactCheck.check_bound,
    ),
    (rf"(\w+) rises from {N} to {N}", FactCheck.check_values),
    (r"^[Aa]s (\w+) rises from \S+ to \S+, ([^.]*)", FactCheck.check_cause),
    (r"long the front, (\w+) rises from \S+ to \S+ while ([^.]*)", FactCheck.check_pattern),
    (r"(\w+) rises .* Raising it is shown to ([^.]*?)(, but|\.)", FactCheck.check_shown),
    (r"Raising (.*) tends to (.*)\.", FactCheck.check_tendency),
    (r"(.*) matters?, but in no one direction", FactCheck.check_no_direction),
    (r"^(\w+) is \S+ where (\w+) is .*", FactCheck.check_switch),
    (r"(\w+) [<>]= \S+ binds", FactCheck.check_binds),
    (r"(\w+) [<>]= \S+ keeps (\w+) from \w+ its (lower|upper)", FactCheck.check_keeps),
    (rf"keeps (\w+) from .* no \w+ than {N}", FactCheck.check_values),
    (r"(\w+) [<>]= \S+ has room", FactCheck.check_room),
    (r"The (?:knee|front has no clear knee\. The compromise).*? has (.*)", FactCheck.check_knee),
    (rf"(?:Raising|Lowering) (\w+) from {N} to {N}", FactCheck.check_exchange),
    (r"(All|the) failures lie where (.*): \D*(\d+)%", FactCheck.check_failures),
    # These claim nothing, or only that a variable other than idle has some effect.
    (r"No effect of|do not settle|ha(s|ve) an effect|^Elsewhere", lambda *_: None),
]
