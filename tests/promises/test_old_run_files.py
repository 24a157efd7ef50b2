"""A run or study file written by a release opens whole, and its work goes on."""

import json
import shutil
from pathlib import Path

import pytest

import moeacore as mc
from support import releases
from support.clock import VirtualWorkers, log_normal
from support.releases import contents, failing_workshop, may_not_replay, model_of
from support.samples import Counted, mixed_problem

DATA = Path(__file__).parent / "data"
RELEASES = sorted(path for path in DATA.iterdir() if path.is_dir())
FILES = sorted(DATA.glob("*/*.moea"))
# Those three are in every release's folder, and have a problem and tests of their own.
OTHER_KINDS = [path for path in FILES if path.stem not in ("finished", "killed", "asked")]
WITH_PENDING = [path for path in FILES if '"pending"' in path.with_suffix(".json").read_text()]
# The default algorithm may change, and then its files go on by a warm start.
REPLAYABLE = [path for path in OTHER_KINDS if path.stem != "guided"]


def each(paths):
    """Runs a test on a copy of each of these files, as `out`."""
    names = [f"{path.parent.name}-{path.stem}" for path in paths]
    return pytest.mark.parametrize("out", paths, ids=names, indirect=True)


@pytest.fixture
def out(request, tmp_path):
    return shutil.copytree(request.param.parent, tmp_path / "files") / request.param.name


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "files")


def recorded(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def record_of(out):
    return recorded(out.parent, out.stem)


def test_no_file_is_missing():
    assert (len(FILES), len(WITH_PENDING), len(list(DATA.glob("*/*.moea-wal")))) == (16, 3, 3)


@each(FILES)
def test_it_opens_whole(out):
    then, now = record_of(out), contents(out)
    then.pop("pending", None)
    for part, facts in then.items():
        # A later release may know more about a run.
        found = {key: now[part][key] for key in facts} if isinstance(facts, dict) else now[part]
        assert found == facts, part


@pytest.mark.parametrize(("name", "paid", "cache"), [("finished", 80, True), ("killed", 27, False)])
@may_not_replay
def test_it_resumes_and_nothing_is_paid_for_twice(folder, name, paid, cache):
    function, out = Counted(failing_workshop), folder / f"{name}.moea"
    result = mc.optimize(mixed_problem(function), evaluations=100, out=out, cache=cache)
    assert (result.evaluations, len(function.calls)) == (100, 100 - paid)
    before = recorded(folder, name)["evaluations"]
    assert contents(out)["evaluations"][: len(before)] == before


@may_not_replay
def test_the_designs_that_were_out_can_be_told(folder):
    designs, out = recorded(folder, "asked.designs"), folder / "asked.moea"
    optimizer = mc.Optimizer(mixed_problem(None), out=out)
    optimizer.tell([failing_workshop(**design) for design in designs], designs=designs)
    assert not optimizer.pending
    told = contents(out)["evaluations"][12:]
    assert [design for _, design, _, _ in told] == designs
    assert [outputs["cost"] for _, _, outputs, _ in told] == [
        failing_workshop(**design)["cost"] for design in designs
    ]


def resume_and_audit(out, **settings):
    """Go on for ten evaluations, and check that just those are made, and that nothing is lost."""
    then = record_of(out)
    function, problem_of = model_of(out.stem)
    function, budget = Counted(function), then["summary"]["evaluations"] + 10
    cache = out.stem == "cached"
    result = mc.optimize(problem_of(function), evaluations=budget, out=out, cache=cache, **settings)
    assert (result.evaluations, len(function.calls)) == (budget, 10)
    rows = {row[0]: row for row in contents(out)["evaluations"]}
    assert [rows.pop(row[0]) for row in then["evaluations"]] == then["evaluations"]
    new = {number: design for number, design, _, _ in rows.values()}
    assert sorted(map(str, new.values())) == sorted(map(str, releases.as_json(function.calls)))
    assert all(new[number] == design for number, design in then.get("pending", []))
    assert mc.load(out).summary() == result.summary() | {"problem": then["summary"]["problem"]}


@each(OTHER_KINDS)
@pytest.mark.guided
@may_not_replay
def test_any_kind_of_run_resumes_and_nothing_is_lost_or_paid_for_twice(out):
    resume_and_audit(out)


@each(REPLAYABLE)
@pytest.mark.parametrize("asynchronous", [False, True], ids=["in_batches", "asynchronously"])
def test_it_resumes_without_a_warm_start_where_numbers_round_alike(out, asynchronous):
    if (out.parent / "arithmetic.txt").read_text().strip() != releases.arithmetic():
        pytest.skip("this processor or NumPy rounds otherwise than the one that wrote the file")
    workers = VirtualWorkers(2, log_normal(2)).evaluator()
    resume_and_audit(out, executor=workers, asynchronous=asynchronous)  # a warning is an error


@each(WITH_PENDING)
@may_not_replay
def test_pending_designs_keep_their_ids_and_can_be_told(out):
    then, problem = record_of(out), model_of(out.stem)[1](None)
    assert releases.pending_in(out, problem) == then["pending"]
    ids = [number for number, _ in then["pending"]]
    outputs = [{"hardness": 1.0, "cost": float(number), "layers": [1.0, 1.0]} for number in ids]
    optimizer = mc.Optimizer(problem, out=out)
    optimizer.tell(outputs[::-1], ids=ids[::-1])
    assert not optimizer.pending
    told = [row for row in contents(out)["evaluations"] if row not in then["evaluations"]]
    assert [row[:2] for row in told] == then["pending"]
    assert [outputs["cost"] for _, _, outputs, _ in told] == ids
    assert len(optimizer.ask(2)) == 2


@each(sorted(DATA.glob("*/study.db")))
def test_a_study_opens_whole_and_more_seeds_cost_only_their_own_runs(out):
    then, study = record_of(out), mc.load_study(out)
    assert releases.fronts_of(study) == then["fronts"]
    for now, score in zip(releases.as_json(study.scores), then["scores"], strict=True):
        assert {key: now[key] for key in score} == pytest.approx(score)
    longer = mc.study(releases.STUDY | {"seeds": 3}, out=out)
    assert (longer.new_runs, longer.missing_runs) == (4, 0)
    for pair, by_seed in releases.fronts_of(longer).items():
        assert by_seed == then["fronts"][pair] | {"3": by_seed["3"]}
