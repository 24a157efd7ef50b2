"""Outputs on lines that name them, such as `mass = 5` or `[INFO] MASS [kg] ....: 5`."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence

import attrs

from moea_programs.logs import (
    GOES_ON,
    NO_VALUE,
    NOT_A_RESULT,
    STEP_WORDS,
    UNIT,
    Log,
    Reading,
    folded,
    is_unit,
    name_pattern,
)

_PLAIN = re.compile(r"\s*([^=:]+?)\s*[=:]\s*(\S+)(?:\s+\D\S*)?\s*")
_LONGEST_PLAIN_LINE = 1000
_MOST_EXTRAS = 100
_ROUTINE = r"info|debug|note|results?|final|summary|outputs?|done|converged|stdout|of|at"
# Only these may stand before a name. After any other word, as in `max stress`, it is another name.
_OPENING = re.compile(
    rf"(?:^|[^\w\s]|\d|=\S+|\d\s*(?:{UNIT})|\d\s*[^\s=:]+\s|\b(?i:{_ROUTINE}))\s*$"
)
_STEP = re.compile(rf"(?i)\b(?:{STEP_WORDS})\b[\s=:#]*\d[\d.e+-]*(?:\s*(?:/|of)\s*\d+|\s*s\b)?")
_STAMP = re.compile(r"\d{4}[-/]\d\d[-/]\d\dT?|\d+:\d\d:\d\d(?:[.,]\d+)?Z?|\[\s*\d+\.\d+\s*s?\]")
_MEASURE = re.compile(r"[^\s=:]+\s*[=:\s]\s*[-+]?\d*(?:\.\d|\d[eE])[\d.eE+-]*")
_WORD = re.compile(rf"(?i)\b(?!(?:{_ROUTINE})\b)\w+|^\s*#")


@attrs.frozen
class Hit:
    """A name with its value. `lead` and `context` are the words before it, and all around it.

    They leave out what a log puts on every line, so only words such as `node 17` remain.
    """

    name: str
    reading: Reading
    is_plain: bool
    lead: tuple[str, ...] = ()
    context: tuple[str, ...] = ()
    is_progress: bool = False


class Assignments:
    def __init__(self, log: Log, names: Sequence[str], headers: Container[int]) -> None:
        """`headers` are the rows that stand over a table of numbers."""
        self._log, self._names = log, set(names)
        folds = [folded(name) for name in names]
        self._by_fold = {f: n for f, n in zip(folds, names, strict=True) if folds.count(f) == 1}
        any_name = "|".join(map(name_pattern, sorted(names, key=len, reverse=True)))
        self.mentions = re.compile(any_name)
        self._pattern = re.compile(
            rf"""(?<!\w)(?<!\w[./-])(?P<quote>["']?)(?P<name>{any_name})(?P=quote)(?!\w)
            (?:\s*[\[(](?P<unit>[^\])]{{0,30}})[\])])?
            (?:(?P<sign>[\s.…]*+(?:=>|:=|->|[=:])|\s*+\.{{3}}[\s.]*\s|\s++is\s)|\s*[,;|]|\s)
            \s*["']?(?:np\.\w+\()?(?P<value>{log.number_pattern}|(?(sign){NO_VALUE}|(?!))|(?<==)$)""",
            re.VERBOSE,
        )
        self.hits: dict[str, list[Hit]] = {name: [] for name in names}
        self._extras: dict[str, Reading] = {}
        for row, line in enumerate(log.lines):
            label, word = self._plain(line)
            if row in headers and self._is_label(word.lstrip(",;|")):
                continue  # `gain  cost` over a row of numbers does not say that gain is "cost"
            if label and label not in self._names and (value := log.number(word)) is not None:
                self._extras[label] = Reading(value, row)
            if self.mentions.search(line):
                hits = list(self._hits(row, line, label))
                if label in self._names and not any(hit.is_plain for hit in hits):
                    hits = [Hit(label, Reading(log.number(word), row), is_plain=True)]
                for hit in hits:
                    self.hits[hit.name].append(hit)

    def extras(self, used: Iterable[Reading]) -> dict[str, float | None]:
        """The other labels that a number is assigned to."""
        if len(self._extras) > _MOST_EXTRAS:  # a log may assign thousands of things
            return {}
        rows = {reading.row for reading in used}
        return {
            label: extra.value for label, extra in self._extras.items() if extra.row not in rows
        }

    def last(self, name: str) -> Hit | None:
        """The last value of a name, unless the lines may be about different things."""
        hits = self.hits[name]
        plain = [hit for hit in hits if hit.is_plain]
        if plain:
            row = plain[-1].reading.row
            hits = plain + [
                hit for hit in hits if hit.reading.row >= row and not hit.is_plain and not hit.lead
            ]
        if not hits:
            return None
        last = plain[-1] if plain else hits[-1]
        rivals = [
            hit.reading.row
            for hit in hits
            if hit is not last and not hit.reading.agrees_with(last.reading) and _rivals(hit, last)
        ]
        if rivals:
            raise self._log.doubt(f"the output gives several {name}", [*rivals, last.reading.row])
        return last

    def check_last_round(self) -> None:
        """A log that prints all the outputs again and again must not end in mid-round."""
        rows = sorted(([hit.reading.row for hit in hits] for hits in self.hits.values()), key=len)
        if len(rows[0]) < 2 or len(rows[-1]) != len(rows[0]) + 1:
            return
        order = sorted((row, name) for name, hits in enumerate(rows) for row in hits)
        if all(order[n][1] == order[n - len(rows)][1] for n in range(len(rows), len(order))):
            raise self._log.failure(
                "the output ends before its last set of values is whole",
                [hits[-1] for hits in rows],
            )

    def _is_label(self, word: str) -> bool:
        """Whether the word after a name heads a column, unlike a spoilt value such as 5k or N/A."""
        if folded(word) in self._by_fold:
            return True
        return bool(re.match(r"""[^\W\d]|[\[("']""", word)) and not re.match(NO_VALUE, word)

    def _plain(self, line: str) -> tuple[str, str]:
        """The label and the value of `label = value unit`, or of `name value`."""
        if len(line) <= _LONGEST_PLAIN_LINE:
            if ("=" in line or ":" in line) and (match := _PLAIN.fullmatch(line)):
                return match[1], match[2]
            if len(words := line.split(None, 2)) == 2 and words[0] in self._names:
                return words[0], words[1].strip()
        return "", ""

    def _hits(self, row: int, line: str, label: str) -> Iterator[Hit]:
        matches = list(self._pattern.finditer(line))
        ends = [match.start() for match in matches[1:]] + [len(line)]
        tails = [line[match.end() : end] for match, end in zip(matches, ends, strict=False)]
        if not matches:
            return
        lead = line[: matches[0].start()][-200:]
        around = " ".join([lead, *(tail[:200].replace(_unit(tail), "", 1) for tail in tails[:20])])
        is_progress = bool(_STEP.search(around))
        words = _words(lead, is_progress), _words(around, is_progress)
        for match, tail in zip(matches, tails, strict=True):
            spelt = match["name"]
            name = spelt if spelt in self._names else self._by_fold.get(folded(spelt))
            before = line[max(0, match.start() - 40) : match.start()]
            unit = (match["unit"] or _unit(tail)).strip()
            value = None if GOES_ON.match(tail[:40]) else self._log.number(match["value"])
            if label == name == spelt and not before.strip():
                yield Hit(label, Reading(value, row, unit), is_plain=True)
            elif name is not None and _is_result(match, lead, before, tail, unit):
                yield Hit(name, Reading(value, row, unit), False, *words, is_progress)


def _is_result(match: re.Match[str], lead: str, before: str, tail: str, unit: str) -> bool:
    if not _OPENING.search(before) or NOT_A_RESULT.search(f"{lead} {unit}"):
        return False
    # Without a sign, `mass 3 elements skipped` is only a sentence.
    return bool(match["sign"]) or len(re.findall(r"[^\s,;|]+", tail)) <= 1


def _unit(tail: str) -> str:
    """The word after a number, if it stands alone or is a known unit."""
    words = re.findall(r"""[^\s,;|()\[\]{}"']+""", tail[:200])
    if words and "=" not in words[0] and words[0] != "." and (len(words) == 1 or is_unit(words[0])):
        return words[0]
    return ""


def _words(text: str, is_progress: bool) -> tuple[str, ...]:
    text = _STEP.sub(" ", _STAMP.sub(" ", text))
    return tuple(_WORD.findall(_MEASURE.sub(" ", text) if is_progress else text))


def _rivals(hit: Hit, last: Hit) -> bool:
    """Whether `hit`, whose value differs, is anything but an earlier state of `last`."""
    units = hit.reading.unit, last.reading.unit
    if hit.reading.row >= last.reading.row or (all(units) and units[0] != units[1]):
        return True
    return (
        bool(last.context)
        and hit.context != last.context
        and not (hit.is_progress and not hit.context)
    )
