"""What a program printed or wrote, as lines, and the numbers read from them."""

from __future__ import annotations

import bisect
import itertools
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs

import moeacore as mc
from moea_programs import matching

MOST_BYTES = 1 << 26
NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|(?i:nan|inf(?:inity)?)\b|\*{3,})"
NO_VALUE = r"(?i:n/?a|null|none|undefined|unknown|invalid|failed|error|-{2,}|\?+)(?!\w)"
STEP_WORDS = (
    r"it|iters?|iterations?|(?:time ?)?steps?|time|t|epoch|cycle|inc|increment|gen|generation"
)
UNIT = r"[kMGmµunc]?(?:g|m|s|N|Pa|W|J|V|A|K|Hz)|t|psi|ksi|lbf?|in|min|h|%|°?C|deg|rad"
COUNTER = re.compile(rf"(?i){STEP_WORDS}")
NOT_A_RESULT = re.compile(
    r"(?i)\b(?:limits?|allow\w*|initial|target|guess|bounds?|expected|reference|previous|baseline)\b"
)
_NUMBER_WITH_COMMA = NUMBER.replace(r"\.", "[.,]")
_MOST_LINES_SHOWN = 8
_NOISE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\ufeff\0\x1a]")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,]\d{3})+")
# What follows a number and shows it to be only a part: 1,5 or 1 234 or 1.5 E+03 or 2 x 10^3 or 5k.
GOES_ON = re.compile(
    r"[,.:/'_^]\d|\s*[,;]?\s*[-+]?\.?\d|\s*[eEdD]\s?[-+]\s?\d|\s*[x×*·]\s*10|\.?#|[eE][-+]?$"
    r"|-|\s*(?:[-*/]|to)\s*\d|[^\W\d]\d|(?![sWJVN])[^\W\d]\b|(?i:meg|mil)\b"
)


@attrs.frozen
class Reading:
    """A value, or None for what is not a number, and the index of its line."""

    value: float | None
    row: int
    unit: str = ""
    note: str = ""

    def agrees_with(self, other: Reading) -> bool:
        """Whether they differ by no more than rounding for print."""
        if self.value is None or other.value is None:
            return self.value is other.value
        return math.isclose(self.value, other.value, rel_tol=1e-3)


@attrs.frozen(eq=False)
class Log:
    """The lines of a file, or of a section of one.

    `is_cut` says that the file was too large, and only its last lines were read. `above` and
    `below` count the lines outside a section. `search` runs the user's patterns, and may have a
    time limit.
    """

    name: str
    lines: list[str]
    decimal: str = "."
    is_cut: bool = False
    above: int = 0
    below: int = 0
    search: matching.Search = matching.search

    @classmethod
    def of(
        cls, text: str, name: str = "output", decimal: str = ".", *, is_cut: bool = False
    ) -> Log:
        text = in_plain_signs(_NOISE.sub("", text))
        lines = text.replace("\r\n", "\n").replace("\r", "\n").rstrip().split("\n")
        return cls(name, lines[is_cut and len(lines) > 1 :], decimal, is_cut)

    @classmethod
    def read(cls, path: Path, name: str, decimal: str = ".", most: int = MOST_BYTES) -> Log:
        with open(path, "rb") as file:
            encoding = _wide_encoding(file.read(200))
            skipped = max(0, path.stat().st_size - most) // 4 * 4
            file.seek(skipped)
            data = file.read()
        text = data.decode(encoding or "utf-8", errors="replace")
        if not encoding and "\ufffd" in text and not re.search(r"[^\0-\x7f\ufffd]", text):
            text = data.decode("cp1252", errors="replace")
        return cls.of(text, name, decimal, is_cut=skipped > 0)

    @property
    def text(self) -> str:
        return "\n".join(self.lines)

    @property
    def number_pattern(self) -> str:
        return NUMBER if self.decimal == "." else _NUMBER_WITH_COMMA

    def number(self, word: str, *, may_have_comma: bool = False) -> float | None:
        """`may_have_comma` allows a decimal comma wherever it cannot be one of thousands."""
        word = word.strip().rstrip(",;")
        if self.decimal == "," and "." in word and _THOUSANDS.fullmatch(word):
            return None
        if self.decimal == "," or (may_have_comma and not _THOUSANDS.fullmatch(word)):
            word = word.replace(",", ".")
        try:
            return float(_FORTRAN_EXPONENT.sub("e", word))
        except ValueError:
            return None

    def part(self, start: int, end: int) -> Log:
        """The rows from `start` to before `end`. Messages still give their place in the file."""
        above, below = self.above + start, self.below + len(self.lines) - end
        return attrs.evolve(self, lines=self.lines[start:end], above=above, below=below)

    def rows_at(self, offsets: Iterable[int]) -> list[int]:
        """The row that holds each of these offsets into `text`."""
        ends = list(itertools.accumulate(len(line) + 1 for line in self.lines))
        return [bisect.bisect_right(ends, offset) for offset in offsets]

    def rows_matching(self, pattern: re.Pattern[str], most: int | None = None) -> list[int]:
        """The rows in which the matches of a user's pattern begin, leading white space aside."""
        text = self.text
        matches = self.search(pattern, text, most) if self.lines else []
        words = (text[match.start : match.end] for match in matches)
        blanks = (len(word) - len(word.lstrip()) if word.strip() else 0 for word in words)
        starts = [match.start + blank for match, blank in zip(matches, blanks, strict=True)]
        return sorted(set(self.rows_at(starts))) if starts else []

    def place(self, row: int) -> str:
        from_end = len(self.lines) + self.below - row
        where = f"{from_end} from the end" if self.is_cut else self.above + row + 1
        return f"{self.name}, line {where}: {self.lines[row].strip()[:200]}"

    def last_rows(self, count: int = 5) -> list[int]:
        rows = range(max(0, len(self.lines) - 1000), len(self.lines))
        return [row for row in rows if self.lines[row].strip()][-count:]

    def failure(self, what: str, rows: Iterable[int], advice: str = "") -> mc.DesignFailedError:
        """The first line holds no values, so that a report can count the failures of one kind."""
        shown = sorted(set(rows))
        if len(shown) > _MOST_LINES_SHOWN:
            shown = shown[:2] + shown[2 - _MOST_LINES_SHOWN :]
        lines = [what, *(f"  {self.place(row)}" for row in shown), advice]
        return mc.DesignFailedError("\n".join(filter(None, lines)))

    def doubt(self, what: str, rows: Iterable[int]) -> mc.DesignFailedError:
        return self.failure(what, rows, "Under [outputs], the TOML file can say where each one is.")

    def too_large(self, advice: str) -> mc.DesignFailedError:
        what = f"{self.name} is over {MOST_BYTES >> 20} MB, so only its end is read"
        return self.failure(what, [], advice)


def compiled(pattern: Any, number: str = NUMBER) -> re.Pattern[str]:
    """A user's regular expression, in which `{number}` captures a number."""
    if not isinstance(pattern, str) or not pattern:
        raise mc.ConfigError(f"a pattern must be text in quotes, not {pattern!r}.")
    if "\b" in pattern:
        raise mc.ConfigError(
            f"put the pattern {pattern!r} in single quotes, which keep a backslash."
        )
    try:
        return re.compile(
            in_plain_signs(pattern).replace("{number}", f"(?P<value>{number})"), re.MULTILINE
        )
    except (re.error, OverflowError, RecursionError) as error:
        raise mc.ConfigError(f"'{pattern}' is not a regular expression: {error}.") from None


def as_written(pattern: re.Pattern[str]) -> str:
    """The text from which `compiled` made a pattern."""
    text = pattern.pattern
    for number in (NUMBER, _NUMBER_WITH_COMMA):
        text = text.replace(f"(?P<value>{number})", "{number}")
    return text


def in_plain_signs(text: str) -> str:
    return text.replace("−", "-").replace("\xa0", " ")


def name_pattern(name: str) -> str:
    """In any case, and with any separator. One letter keeps its case: t is seldom T."""
    if len(name) == 1:
        return re.escape(name)
    return "(?i:" + "[ _-]".join(map(re.escape, re.split("[ _-]", name))) + ")"


def is_unit(word: str) -> bool:
    return bool(re.fullmatch(UNIT, word))


def folded(name: str) -> str:
    """Text that is equal for the spellings that `name_pattern` matches."""
    return name if len(name) == 1 else re.sub("[ -]", "_", name.lower())


def _wide_encoding(start: bytes) -> str | None:
    if start.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        return "utf-32-le" if start[0] else "utf-32-be"
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if start.startswith(b"\xff\xfe") or odd > len(start) / 4 > even * 5:
        return "utf-16-le"
    return "utf-16-be" if start.startswith(b"\xfe\xff") or even > len(start) / 4 > odd * 5 else None
