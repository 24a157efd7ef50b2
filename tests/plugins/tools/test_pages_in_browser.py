"""Pages in a real browser without WebGL, under a real mouse."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import moeacore as mc
from moeacore import cli, tables
from support.browser import Tab, chromium, launched
from support.pages import IMAGE, KINDS, SCRIPT, TEX, awkward_result, data_of, line_result

pytestmark = [
    pytest.mark.skipif(not chromium(), reason="no Chromium on the PATH or in MOEA_CHROMIUM"),
    pytest.mark.xdist_group("browser"),
]
BLUE, ORANGE = (0x00, 0x72, 0xB2), (0xD5, 0x5E, 0x00)


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright")
    with launched() as browser:
        yield browser


@pytest.fixture(scope="module")
def shared_tab(browser):
    return Tab(browser)


@pytest.fixture
def tab(shared_tab):
    shared_tab.mishaps.clear()
    shared_tab.page.set_viewport_size({"width": 1280, "height": 900})
    yield shared_tab
    assert shared_tab.mishaps == []


def shown(tab, result, tmp_path, **settings):
    result.to_html(tmp_path / "page.html", **settings)
    return tab.open(tmp_path / "page.html")


def painted(tab, selector, *colours):
    """Whether the element's pixels show all these colours."""
    picture = Image.open(io.BytesIO(tab.page.locator(selector).screenshot())).convert("RGB")
    pixels = np.asarray(picture, dtype=int)
    return all((np.abs(pixels - colour).max(axis=2) < 70).sum() > 20 for colour in colours)


def rows_in(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_brush_in_one_view_filters_all(tab, tmp_path):
    result = line_result()
    cost, metal = result.f[:, 0], np.array(list(result.x["metal"]))
    page = shown(tab, result, tmp_path).page
    assert painted(tab, "#scatter", BLUE, ORANGE) and painted(tab, "#parallel", BLUE, ORANGE)

    def holds(is_kept):
        assert tab.text("#count") == f"{is_kept.sum()} of 40 designs"
        assert tab.drawn("dots")["x"] == cost[is_kept].tolist()
        assert len(tab.drawn("lines")["ys"]) == is_kept.sum()
        names = [text.split("#")[1] for text in tab.texts("#table tbody th")]
        expected = result.ids[is_kept][:12]
        return [int(name.rstrip("abcdefghijklmnopqrstuvwxyz ")) for name in names] == list(expected)

    gaps = np.sort(np.diff(cost).argsort()[-4:])[[0, -1]]  # far from any design, in pixels too
    low, high = (cost[gaps] + cost[gaps + 1]) / 2
    tab.drag("scatter", (low, result.f[-1, 1] + 0.02), (high, result.f[0, 1] - 0.02))
    in_box = (low < cost) & (cost < high)
    assert holds(in_box)
    tab.drag("parallel", (3, 0.4), (3, 0.95))
    assert holds(in_box & (metal != "steel"))
    page.click("#legend button:has-text('tin')")
    assert holds(in_box & (metal == "brass"))
    tab.click("parallel", 3, 0.5)
    page.wait_for_selector(".limit:has-text('metal')", state="detached")
    assert holds(in_box)
    page.get_by_label("cost, high limit").fill(repr(float(cost[gaps[0] + 2])))
    page.keyboard.press("Enter")
    assert len(rows_in(tab.download("#download", tmp_path / "two.csv"))) == 2
    page.click("#clear")
    middle = (cost[gaps[0]] + cost[gaps[0] + 1]) / 2
    tab.drag("parallel", (0, (middle - cost[0]) / np.ptp(cost)), (0, 1.06))
    assert holds(cost > middle)

    page.click("#clear")
    page.select_option("#y", label="size")
    assert tab.drawn("dots")["y"] == result.x["size"].tolist()
    page.select_option("#colour", label="nothing")
    assert len(set(tab.drawn("dots")["fill_color"])) == 1
    for _ in range(2):
        page.click("#table thead button:has-text('strength')")
    page.click("#next")
    page.locator("#table .pin").first.click()
    tab.click("scatter", cost[0], result.x["size"][0])
    page.wait_for_selector("#comparison thead th >> nth=2")
    assert tab.texts("#comparison .best") == [f"{cost[0]:.2f}", f"{result.f[-13, 1]:.4f}"]
    pinned = rows_in(tab.download("#download-pinned", tmp_path / "pinned.csv"))
    assert [float(row["cost"]) for row in pinned] == [cost[-13], cost[0]]


def test_odd_text_stays_text_and_the_download_is_read_back(tab, moea, tmp_path, monkeypatch):
    result = awkward_result()
    registry = mc.Registry()
    registry.add("section", IMAGE, lambda result: [SCRIPT])
    monkeypatch.setattr(result, "_registry", registry)
    page = shown(tab, result, tmp_path).page
    page.click("#suggest")
    for axis, name in (("#x", IMAGE), ("#y", "speed"), ("#add-limit", IMAGE)):
        page.select_option(axis, label=name)
    assert tab.text("h1") == page.title() == f"Rig {IMAGE}"
    assert f"broke {SCRIPT}" in tab.text("#about")
    assert IMAGE in tab.texts("#explanation h3") and SCRIPT in tab.texts("#explanation li")
    assert tab.texts("#legend button") == KINDS
    assert {SCRIPT, TEX, "__proto__", "mix[__proto__]"} < set(tab.texts("#table thead span"))
    assert page.locator("img").count() == 0

    rows = result.rows()
    idle = sum(row["speed"] is None for row in rows)
    assert tab.text("#scatter-note").startswith(f"Not drawn: {idle} ")
    speeds = [row["speed"] for row in rows if row["speed"]]
    np.testing.assert_allclose(tab.drawn("dots")["y"], np.log10(speeds))
    page.select_option("#y", label='mix[tin "2"]')
    assert tab.drawn("dots")["y"] == [row["mix"]['tin "2"'] for row in rows]

    result.to_csv("own.csv")
    downloaded = tab.download("#download", "all.csv")
    assert downloaded.read_bytes() == Path("own.csv").read_bytes()
    back = cli.read_result("all.csv", mc.Registry())
    assert (back.problem.objectives, back.f.tolist()) == (
        result.problem.objectives,
        result.f.tolist(),
    )
    axis = tab.texts("#axis-names span").index("speed")
    tab.drag("parallel", (axis, -0.2), (axis, -0.06))
    assert tab.text("#count") == f"{idle} of {len(rows)} designs"

    page.set_viewport_size({"width": 380, "height": 800})
    tab.settle()
    assert page.evaluate("document.documentElement.scrollWidth") == 380


def test_runs_are_overlaid_and_noise_has_error_bars(tab, tmp_path):
    def rig(size):
        noise = mc.current_evaluation().rng.normal(0, 0.1)
        return {"strength": size + noise, "cost": 100 * size}

    objectives = {"strength": "max", "cost": "min"}
    problem = mc.Problem(rig, variables={"size": (0, 1)}, objectives=objectives, noisy=True)
    first, noisy = (
        line_result(),
        mc.optimize(problem, "nsga2(population=10)", evaluations=200, seed=1),
    )
    shown(tab, first, tmp_path, compare=noisy)
    assert tab.drawn("dots")["x"] == [*first.f[:, 0], *noisy.f[:, 1]]
    bars = tab.drawn("errors")
    np.testing.assert_allclose(np.subtract(bars["y1"], bars["y0"]), 2 * noisy.standard_errors[:, 0])
    assert painted(tab, "#convergence", BLUE, ORANGE)
    tab.page.locator("#legend button").first.click()
    assert all("±" in text for text in tab.texts("#table td:nth-of-type(3)"))
    assert {row["run"] for row in rows_in(tab.download("#download", tmp_path / "some.csv"))} == {
        "rig, nsga2(population=10)"
    }


def test_many_designs_all_count_and_a_penalty_does_not_flatten_them(tab, tmp_path):
    def line(x):
        return np.column_stack([x[:, 0], np.where(x[:, 0] < 0.01, 1e10, 1 - x[:, 0])])

    problem = mc.Problem(line, bounds=[(0, 1)] * 14, objectives=2, vectorized=True)
    result = mc.optimize(problem, "random(population=550)", evaluations=1100, keep_all=True, seed=1)
    shown(tab, result, tmp_path)
    assert len(tab.drawn("dots")["x"]) == len(result.f) - 1
    assert "penalty" in tab.text("#scatter-note")
    heights = np.array(tab.drawn("lines")["ys"])
    assert tab.text("#parallel-note").startswith(f"{len(heights)} of the {len(result.f):,} lines")
    np.testing.assert_allclose(heights.max(axis=0), np.ones(12))
    tab.page.click("#axes-summary")
    tab.page.check("#axes label:has-text('x14') input")
    assert tab.texts("#axis-names span")[-1] == "x14"


def test_one_objective_shows_its_design_and_its_progress(tab, tmp_path):
    problem = mc.Problem(lambda a: -(a**2), variables={"a": (-1, 1)}, objectives={"gain": "max"})
    result = mc.optimize(problem, "nsga2(population=6)", evaluations=60, seed=1)
    shown(tab, result, tmp_path)
    assert not tab.page.is_visible("#scatter")
    assert float(tab.texts("#table td")[0]) == pytest.approx(result.f[0, 0], rel=1e-2)
    assert painted(tab, "#convergence", BLUE)


def test_a_study_has_its_tables_and_plots(tab, moea):
    Path("s.toml").write_text(
        "problems = ['dtlz2']\nmetrics = ['igd_plus']\nseeds = 3\nevaluations = 40\n"
        f"algorithms = [{{spec = 'nsga2(population=10)', label = '{SCRIPT}'}},"
        " {spec = 'random(population=10)', label = '$$x^2$$'}]"
    )
    moea("study", "s.toml", "--out", "s.db")
    assert "give it alone" in moea("report", "s.db", "s.toml", "-o", "s.html", code=2).output
    moea("report", "s.db", "--out", "s.html")
    tab.open("s.html")
    cells = tab.texts("#verdicts td")
    for row in mc.load_study("s.db").summary:
        assert {row["algorithm"], row["verdict"], f"{row['median']:#.4g}"} <= set(cells)
    assert len(data_of("s.html")["plots"]) == 3
    assert painted(tab, "#plot0", BLUE, ORANGE) and painted(tab, "#plot1", BLUE, ORANGE)


def test_a_browser_that_cannot_draw_says_so(tab, tmp_path):
    line_result().to_html(path := tmp_path / "page.html")
    session = tab.page.context.new_cdp_session(tab.page)  # a second window would cost far more
    session.send("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        page = tab.open(path, wait=False).page
        assert page.get_by_text("scripts are blocked").is_visible()
        assert page.get_by_text("mc.optimize(problem").is_visible()
    finally:
        session.send("Emulation.setScriptExecutionDisabled", {"value": False})
    no_canvas = "<script>HTMLCanvasElement.prototype.getContext = () => null</script><script"
    path.write_text(path.read_text("utf-8").replace("<script", no_canvas, 1), "utf-8")
    assert "could not draw" in tab.open(path).page.inner_text("#trouble")
    tab.mishaps.clear()


@pytest.mark.parametrize(("factor", "shift"), [(1e-12, 0), (-1e12, 0), (1, 1e9)])
def test_the_best_is_below_and_a_brush_holds_the_same_designs_in_any_unit(
    tab, tmp_path, factor, shift
):
    """Unless they are shifted, the values span four decades and get a log scale."""
    share = np.linspace(0, 1, 11)
    gains = shift + factor * (share if shift else 10 ** (4 * share))
    senses = {"cost": "min", "gain": "max" if factor > 0 else "min"}
    problem = mc.Problem(None, variables={"n": mc.Integer(0, 10)}, objectives=senses)
    outcomes = [{"cost": cost, "gain": gain} for cost, gain in zip(share, gains, strict=True)]
    shown(tab, tables.result_of(problem, [{"n": n} for n in range(11)], outcomes), tmp_path)
    assert [ys[1] for ys in tab.drawn("lines")["ys"]] == pytest.approx(1 - share, abs=1e-5)
    assert len(set(tab.texts("#table tbody td:nth-child(3)"))) == 11
    assert len(set(tab.drawn("ticks")["text"][2:4])) == 2
    tab.drag("parallel", (1, 0.05), (1, 0.35))
    assert tab.drawn("dots")["x"] == pytest.approx([0.7, 0.8, 0.9])
    assert tab.drawn("brushes")["y0"] + tab.drawn("brushes")["y1"] in (
        pytest.approx([0.05, 0.35], abs=0.02),
        pytest.approx([0.35, 0.05], abs=0.02),
    )
