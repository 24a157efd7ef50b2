"""Figures of any column, labels that fit, fonts, and curves that do not jump."""

import re
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import moeacore as mc
from moea_reports import fonts
from moeacore import pareto
from moeacore._results.pooling import pooled
from support.samples import populations


@pytest.fixture(autouse=True)
def unsaved(monkeypatch, tmp_path):
    """Saving takes most of the time, and these tests look at the figure itself."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)


@pytest.fixture(scope="module")
def result():
    def model(size, metal, fins, mix):
        return {"cost": size, "gain": size, "tag": f"M{int(size * 12)}", "odd $x^$": fins}

    variables = {
        "size": mc.Real(0, 1),
        "metal": mc.Choice(["zinc", "$tin$", "gold"]),
        "fins": mc.Integer(2, 9, when={"metal": "zinc"}),
        "mix": mc.Shares(["sand", "lime"]),
    }
    problem = mc.Problem(model, variables=variables, objectives={"cost": "min", "gain": "max"})
    return mc.optimize(problem, "nsga2(population=40)", generations=3, seed=1)


def texts(artists):
    return [artist.get_text() for artist in artists]


def of_names(names, senses=None, **settings):
    objectives = dict(zip(names, senses or ["min"] * len(names), strict=True))
    problem = mc.Problem(
        lambda x: x - x.mean(), bounds=[(0, 1)] * len(names), objectives=objectives
    )
    return mc.optimize(problem, "nsga2(population=10)", generations=3, seed=1, **settings)


def test_axes_show_choices_and_inactive_values(result):
    (axes,) = result.plot("f.png", columns=["metal", "fins"]).axes
    assert texts(axes.get_xticklabels()) == ["zinc", r"\$tin\$", "gold"]
    assert texts(axes.get_yticklabels())[0] == "inactive"
    gap = axes.get_yticks()[0]
    assert gap < min(row["fins"] or 99 for row in result.rows())
    assert axes.collections[0].get_offsets().tolist() == [
        [["zinc", "$tin$", "gold"].index(row["metal"]), row["fins"] or gap] for row in result.rows()
    ]


def test_each_design_has_the_colour_that_the_legend_gives_its_choice(result):
    figure = result.plot("f.png", color="metal")
    (legend,) = figure.legends
    keys = zip(texts(legend.texts), legend.legend_handles, strict=True)
    names = {to_hex(handle.get_color()): text.replace("\\", "") for text, handle in keys}
    shades = figure.axes[0].collections[0].get_facecolors()
    assert [names[to_hex(shade)] for shade in shades] == [row["metal"] for row in result.rows()]


def test_numbers_get_a_colour_bar_and_gaps_are_grey(result):
    axes, bar = result.plot("f.png", color="fins").axes
    fins = [row["fins"] for row in result.rows()]
    assert bar.get_ylim() == (min(filter(None, fins)), max(filter(None, fins)))
    shades = [to_hex(shade) for shade in axes.collections[0].get_facecolors()]
    assert [shade == "#b8b8b8" for shade in shades] == [count is None for count in fins]
    assert len(set(shades)) == len(set(fins)) == len(set(zip(shades, fins, strict=True)))


def test_rare_texts_share_a_colour(result):
    assert texts(result.plot("f.png", color="tag").legends[0].texts)[-1].endswith(" others")


def test_an_array_gives_an_axis_for_each_element(result):
    (axes,) = result.plot("f.png", columns=["gain", "mix", "tag"]).axes
    assert texts(axes.get_xticklabels()) == ["gain (max)", "mix[sand]", "mix[lime]", "tag"]
    heights = np.array(axes.collections[0].get_segments())[:, :, 1]
    assert heights[:, 0].argmin() == result.f[:, 1].argmax()
    assert heights[:, 1].argmax() == np.argmax([row["mix"]["sand"] for row in result.rows()])


@pytest.mark.parametrize("kind", ["front", "parallel", "matrix"])
def test_odd_columns_and_one_row_can_be_drawn(result, kind):
    for some in (result, result.take([0])):
        figure = some.plot("f.png", kind=kind, columns=["odd $x^$", "metal"], color="odd $x^$")
        figure.draw_without_rendering()
        assert any(len(axes.collections) for axes in figure.axes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"color": "metl"}, "Did you mean 'metal'"),
        ({"columns": "size"}, "needs 2 to 3 columns"),
        ({"columns": [1, 2]}, "a list of names"),
        ({"color": "metal", "kind": "box"}, "takes no colour"),
        ({"columns": ["size", "cost"], "kind": "convergence"}, "takes no columns"),
    ],
)
def test_a_wrong_column_is_refused(result, settings, message):
    with pytest.raises(mc.ConfigError, match=message):
        result.plot("f.png", **settings)


def test_the_command_takes_any_column_of_a_run_or_a_table(moea):
    moea("run", "srn", "-a", "nsga2", "--evaluations", 200, "--out", "r", "--csv", "t", "--json")
    pictures = [
        moea("plot", file, "--columns", "x1,f2", "--colour", "x2").stdout.splitlines()[1:]
        for file in ("r", "t")
    ]
    assert pictures[0] == pictures[1]
    assert pictures[0][0].strip() == "f2 (min)"
    assert ["x1"] in [text.split()[1:-1] for text in pictures[0]]
    Path("other").write_text("a,b,kind\n1,3,tin\n2,2,\n3,1,zinc\n")
    key = moea("plot", "other", "--color", "kind").stdout.splitlines()[-1]
    assert key.split() == ["kind:", "o", "tin", "x", "zinc", "+", "no", "value"]
    assert "needs a file" in moea("plot", "other", "--columns", "a,kind", code=2).stderr
    assert "Wrote" in moea("plot", "other", "--columns", "a,kind", "--out", "f.png").stdout


def test_parallel_in_the_terminal_is_parallel(moea):
    Path("t").write_text("a,b\n0,1\n1,0\n")
    picture = moea("plot", "t", "--kind", "parallel").stdout.splitlines()
    crossing = [text.split("│")[1] for text in picture if text.count("│") == 2]
    spans = [len(text.strip()) for text in crossing]
    assert spans[0] > 30 > 10 > spans[len(spans) // 2]
    assert spans[-1] > 30
    assert "needs a file" in moea("plot", "t", "--kind", "parallel", code=2, COLUMNS="12").stderr


def test_the_ends_of_a_parallel_axis_differ_and_show_no_dust(moea, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    Path("f.csv").write_text("a,b\n1e-33,1.00002\n2,1.00001\n")
    moea("plot", "f.csv", "--kind", "parallel", "--out", "f.png")
    assert texts(figures[0].axes[0].texts) == ["0", "2", "1.00001", "1.00002"]


def test_a_key_in_the_terminal_breaks_between_its_entries(moea, result):
    result.to_csv("f.csv")
    text = moea("plot", "f.csv", "--color", "size").stdout
    assert len(re.findall(r"[ox+#%] [\d.]+ to [\d.]+", text)) == 5


def test_a_problem_s_own_name_is_the_title(moea):
    Path("m.py").write_text(
        "import moeacore as mc\n"
        "p = mc.Problem(lambda x: x, bounds=[(0, 1)] * 2, objectives=2, name='Wing')"
    )
    moea("run", "m.py", "-a", "nsga2", "--evaluations", 9, "--out", "r")
    assert moea("plot", "r").stdout.startswith("Wing\n")
    assert mc.load("r").plot("f.png").get_suptitle() == "Wing"


def test_every_maximised_axis_is_reversed():
    (axes,) = of_names("abc", ["max", "min", "max"]).plot("f.png").axes
    assert [axis.get_inverted() for axis in (axes.xaxis, axes.yaxis, axes.zaxis)] == [1, 0, 1]


@pytest.mark.parametrize("kind", ["front", "convergence", "box", "attainment", "parallel"])
def test_labels_stay_within_the_figure(kind):
    long = of_names(
        [f"the mass of part {n} with all its fasteners, paint and glue " * 2 for n in "ab"]
    )
    figure = long.plot("f.png", kind=kind)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    labels = [label for label in (axes.xaxis.label, axes.yaxis.label) if label.get_text()]
    for label in (*labels, *figure.legends, *axes.get_xticklabels()[: 2 * (kind == "parallel")]):
        assert figure.bbox.padded(1).count_contains(label.get_window_extent().corners()) == 4
    assert axes.yaxis.label.get_window_extent().height <= axes.bbox.height


def test_a_font_that_has_the_characters_is_used():
    # Matplotlib's default font lacks this letter, and another of its own fonts has it.
    figure = of_names(["ℊ", "b"]).plot("f.png")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure.draw_without_rendering()
    assert len(figure.axes[0].xaxis.label.get_fontfamily()) == 2


def test_without_such_a_font_there_is_one_warning(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", lambda: iter(()))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        of_names(["質量", "費用"]).plot("f.png").draw_without_rendering()
    (warning,) = caught
    assert "No installed font has 用 費 質 量" in str(warning.message)


@pytest.mark.parametrize(("problem", "evaluations"), [("srn", 1500), ("dtlz2", 2000)])
def test_the_default_s_curve_ends_without_a_jump(problem, evaluations):
    result = mc.optimize(problem, evaluations=evaluations, seed=1)
    (curve,) = result.plot("f.png", kind="convergence", metric="hypervolume").axes[0].lines
    steps = np.abs(np.diff(curve.get_ydata()))
    assert curve.get_ydata()[-1] == result.metric("hypervolume")
    assert steps[-1] <= 2 * steps[-8:-1].max()


def test_a_result_of_another_kind_stands_apart_from_the_curve():
    result = mc.optimize("dtlz2(objectives=4)", evaluations=600, seed=1)
    curve, end = result.plot("f.png", kind="convergence").axes[0].lines
    assert curve.get_xdata()[-1] < end.get_xdata()[0] == 600
    assert end.get_ydata()[0] == result.metric("igd_plus")


@given(populations(least=4, most=40, constrained=False))
def test_a_pool_is_the_front_of_all_rows_so_far_as_far_as_there_is_room(population):
    f, signs = population.f, -np.ones(population.f.shape[1])
    snapshots = [SimpleNamespace(evaluations=n, f=-f[n - 1 : n]) for n in range(2, len(f), 3)]
    found = f, np.arange(1, len(f) + 1)
    for wide, narrow in zip(*(pooled(snapshots, signs, n, found) for n in (99, 3)), strict=True):
        known = f[: wide.evaluations]
        assert sorted(map(tuple, -wide.f)) == sorted(
            {*map(tuple, known[pareto.nondominated(known)])}
        )
        assert 1 <= len(narrow.f) <= 3
        assert {*map(tuple, -narrow.f)} <= {*map(tuple, known)}


def test_one_objective_converges_in_its_own_units():
    problem = mc.Problem(lambda x: 5 - x[0], bounds=[(0, 1)], objectives={"gain": "max"})
    result = mc.optimize(problem, "nsga2(population=6)", generations=4, seed=1)
    (axes,) = result.plot("f.png").axes
    assert (axes.get_ylabel(), axes.lines[0].get_ydata()[-1]) == ("best gain (max)", result.f[0, 0])


def test_an_older_plugin_s_service_gets_its_own_arguments(monkeypatch, result):
    bundled = mc.Registry().service("plot_results")
    assert bundled([result], "f.png", "matrix", None, None, None).axes[3].texts
    registry = mc.Registry()
    monkeypatch.setattr(registry._index, "with_hook", lambda hook: [])
    monkeypatch.setattr(registry._index, "service_for", lambda hook: lambda *given: given)
    plot = registry.hook(mc.hookspecs.moea_plot)
    assert plot([], "path", "kind", "metric", "known", None, None, registry)[-2:] == (
        "known",
        registry,
    )
    with pytest.raises(mc.ConfigError, match="does not take color"):
        plot([], "path", None, None, None, None, "metal", registry)
