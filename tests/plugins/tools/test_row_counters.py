"""A column that only numbers the rows is no variable, whatever it is called."""

import numpy as np
import pytest

import moeacore as mc
from moeacore import cli, tables

RNG = np.random.default_rng(1)
COUNT, DOSES = np.arange(20), RNG.random(20)


def variables_of(tmp_path, columns, **options):
    columns = columns | {"f1": DOSES, "f2": -DOSES}
    cells = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    rows = [dict(zip(columns, row, strict=True)) for row in cells]
    (tmp_path / "t.csv").write_text(tables.csv_text(list(columns), rows), newline="")
    result = cli.read_result(str(tmp_path / "t.csv"), mc.Registry(), **options)
    return list(result.problem.variables)


@pytest.mark.parametrize(
    "counter",
    [COUNT, COUNT + 501, COUNT + COUNT // 7, RNG.permutation(20), [f"E-{n:03}" for n in COUNT]],
)
def test_a_counter_is_left_out_with_a_warning(counter, tmp_path):
    columns = {"Versuch": counter, "dose": DOSES}
    with pytest.warns(mc.MoeaWarning, match="row counter, not a variable: Versuch"):
        assert variables_of(tmp_path, columns) == ["dose"]
    assert variables_of(tmp_path, columns, variables=list(columns)) == list(columns)


@pytest.mark.parametrize(
    "columns",
    [
        {"teeth": COUNT + 12},
        {"teeth": COUNT + 12, "module": COUNT * 0 + 2},
        {"speed": COUNT * 50, "dose": DOSES},
        {"level": RNG.permutation(20), "other": RNG.permutation(20), "dose": DOSES},
    ],
)
def test_a_sweep_and_a_latin_hypercube_keep_their_variables(columns, tmp_path):
    assert variables_of(tmp_path, columns) == list(columns)
