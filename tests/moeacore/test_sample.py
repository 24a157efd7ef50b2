import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moeacore._problem.outputs import Outputs
from moeacore._results import sample

PROBLEM = mc.Problem(None, bounds=[(0, 1000)], objectives=1)


def thinned(items, most):
    head, items = most // 8, list(items)
    stride = next(2**power for power in range(99) if len(items) - head <= most * 2**power)
    return dict.fromkeys(items[:head], 1) | dict.fromkeys(items[head::stride], stride)


@given(st.lists(st.lists(st.booleans(), max_size=40), max_size=12))
def test_the_sample_is_even_and_does_not_depend_on_the_batches(batches):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sample, "_MOST_ROWS", 16)
        sampler = sample.Sampler(PROBLEM)
    failed = [fails for batch in batches for fails in batch]
    x, start = np.arange(len(failed), dtype=float)[:, None], 0
    for batch in batches:
        earlier, before = sampler.frozen(), sampler.sample(PROBLEM).f
        rows = np.arange(start, start := start + len(batch))
        values = np.where(np.array(batch, dtype=bool)[:, None], np.nan, x[rows])
        sampler.add(
            x[rows], Outputs(values), {n: f"{rows[n]}\nmore" for n in np.flatnonzero(batch)}
        )
        assert np.array_equal(earlier.sample(PROBLEM).f, before, equal_nan=True)
    expected = {n: w for n, w in thinned(range(len(failed)), 16).items() if not failed[n]}
    expected |= thinned(np.flatnonzero(failed).tolist(), 8)
    found = sampler.sample(PROBLEM)
    assert list(zip(found.x["x1"], found.weights, strict=True)) == sorted(expected.items())
    assert found.failures == {r: f"{n:.0f}" for r, n in enumerate(found.x["x1"]) if failed[int(n)]}
    assert not np.delete(found.f[:, 0] - found.x["x1"], [*found.failures]).any()


def test_a_long_run_keeps_a_bounded_sample_and_so_does_its_file(tmp_path):
    result = mc.optimize("sch", "random", evaluations=20_000, seed=1, out=tmp_path / "run")
    kept = result.sample()
    assert 2000 <= len(kept.f) <= 3600
    assert kept.weights.sum() == pytest.approx(20_000, rel=0.01)
    assert np.array_equal(kept.f, mc.load(tmp_path / "run").sample().f)
    assert np.array_equal(result.sample(front=True).f, result.f)
