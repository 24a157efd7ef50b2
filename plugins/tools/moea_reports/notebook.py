"""A result as a table in a notebook."""

from html import escape

import numpy as np

import moeacore as mc
from moea_reports.advice import model_advice, progress_verdict
from moea_reports.obstacles import obstacles
from moea_toolkit.curves import thinned
from moea_toolkit.formats import digits_for, shown
from moea_toolkit.stop_reasons import why_stopped
from moea_toolkit.wording import counted

_MOST_ROWS, _MOST_COLUMNS = 12, 24


def result_html(result: mc.Result) -> str:
    title = f"{result.problem} with {result.algorithm}, seed {result.seed}"
    reason = why_stopped(result.stop_reason)
    facts = f"{reason}: {counted(result.evaluations, 'evaluation')}, {result.failures:,} failed."
    if result.feasible:
        picked = thinned(np.lexsort((result.f * result.problem.signs).T[::-1]), _MOST_ROWS)
        rows = result.take(picked).rows()
        facts = " ".join(filter(None, [facts, progress_verdict(result)[0], model_advice(result)]))
        facts += f" {len(rows)} of {counted(len(result.f), 'design')} on the front:"
    else:
        rows = result.rows(least_violating=True)
        facts = " ".join([facts, *obstacles(result)[:_MOST_ROWS]])
        facts += " No design is feasible. The nearest:"
    names = list(dict.fromkeys([*result.problem.objectives, *(rows[0] if rows else [])]))
    names = names[:_MOST_COLUMNS]
    digits = {name: digits_for((row[name] for row in rows), hides_noise=True) for name in names}
    head = "".join(f"<th>{escape(name)}</th>" for name in names)
    body = "".join(
        "<tr>"
        + "".join(f"<td>{escape(shown(row[n], digits[n])[:60])}</td>" for n in names)
        + "</tr>"
        for row in rows
    )
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{escape(title)}</b><br>{escape(facts)}</p>"
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )
