"""pluggy's options on first-result, event and registering hooks."""

import pickle
import types
import warnings

import cloudpickle
import pytest

import moeacore as mc
from moeacore import hookspecs, testing
from moeacore._registry.events import Events
from moeacore.parts import Recipe, preset


def plugin(name, hook, function, **options):
    module = types.ModuleType(name)
    module.implementation = mc.hookimpl(specname=hook, **options)(function)
    return module


def registry_of(*plugins):
    registry = mc.Registry()
    for each in plugins:
        registry.load(each)
    return registry


def solved(*plugins):
    return mc.optimize("zdt1", "nsga2", generations=2, seed=1, registry=registry_of(*plugins))


def test_wrappers_of_both_styles_get_the_bundled_answer():
    def new():
        return f"<new>{(yield)}"

    def old():
        outcome = yield
        outcome.force_result(f"<old>{outcome.get_result()}")

    html = solved(
        plugin("a", "moea_result_html", new, wrapper=True, tryfirst=True),
        plugin("b", "moea_result_html", old, hookwrapper=True),
    )._repr_html_()
    assert html.startswith("<new><old>")
    assert "<table" in html


def test_a_wrapper_can_recover_from_the_error_of_a_bundled_plugin():
    def recover():
        try:
            return (yield)
        except mc.ConfigError:
            return [0]

    result = solved(plugin("a", "moea_pick", recover, wrapper=True))
    assert result.pick("no_such_method") == result.rows()[0]


def test_the_last_loaded_is_asked_first_unless_options_say_otherwise():
    def picks(row, **options):
        return plugin(f"row{row}", "moea_pick", lambda: [row], **options)

    rows = solved().rows()
    assert solved(picks(0), picks(1)).pick() == rows[1]
    assert solved(picks(0, tryfirst=True), picks(1)).pick() == rows[0]
    assert solved(picks(0, trylast=True)).pick() == solved().pick() != rows[0]


def test_a_plugin_that_is_loaded_twice_is_called_twice():
    def mark():
        return f"{(yield)}!"

    twice = plugin("a", "moea_result_html", mark, wrapper=True)
    assert solved(twice, twice)._repr_html_().endswith("!!")


def test_a_plugin_that_is_loaded_after_a_call_takes_its_place():
    registry = mc.Registry()
    result = mc.optimize("sch", "nsga2", generations=1, registry=registry)
    assert "<table" in result._repr_html_()
    registry.load(plugin("late", "moea_result_html", lambda: "mine"))
    assert result._repr_html_() == "mine"


def test_methods_and_optional_hooks_work_and_the_registry_can_travel():
    class Mine:
        @mc.hookimpl(wrapper=True)
        def moea_result_html(self, result):
            yield
            return str(result.seed)

        @mc.hookimpl(optionalhook=True)
        def moea_of_a_later_version(self, anything): ...

        @mc.hookimpl
        def moea_run_ended(self, result): ...

    registry = registry_of(Mine())
    result = mc.optimize("sch", "nsga2", generations=1, seed=7, registry=registry)
    assert result._repr_html_() == "7"
    copied = pickle.loads(cloudpickle.dumps(registry))
    assert copied.hook(hookspecs.moea_result_html)(result) == "7"


def listener(heard, name, **options):
    def plain(progress):
        heard.append(name)

    def wrapper():
        heard.append(f"{name} before")
        yield
        heard.append(f"{name} after")

    wraps = options.keys() & {"wrapper", "hookwrapper"}
    return plugin(name, "moea_run_started", wrapper if wraps else plain, **options)


def test_listeners_hear_in_load_order_unless_options_say_otherwise():
    heard = []
    registry = registry_of(
        listener(heard, "last", trylast=True),
        listener(heard, "inner", wrapper=True),
        listener(heard, "a"),
        listener(heard, "first", tryfirst=True),
        listener(heard, "b"),
        listener(heard, "outer", hookwrapper=True),
    )
    events = Events(registry)
    assert events.has_listeners("moea_run_started")
    assert not events.has_listeners("moea_evaluations_finished")
    events.emit("moea_run_ended", result=None)
    events.emit("moea_run_started", progress=None)
    assert (
        ", ".join(heard)
        == "outer before, inner before, first, a, b, last, inner after, outer after"
    )


def fails_before():
    raise ValueError
    yield


def fails_after():
    yield
    raise ValueError


def never_yields():
    yield from ()


def yields_twice():
    yield
    yield


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (lambda: 1 / 0, {"tryfirst": True}),
        *(
            (function, {style: True})
            for function in (fails_before, fails_after, never_yields, yields_twice)
            for style in ("wrapper", "hookwrapper")
        ),
    ],
)
def test_a_failing_listener_is_left_out_of_one_run_and_the_others_still_hear(function, options):
    heard = []
    faulty = plugin("faulty", "moea_run_started", function, **options)
    registry = registry_of(listener(heard, "a"), faulty, listener(heard, "b", wrapper=True))
    for events in (Events(registry), Events(registry)):
        with pytest.warns(mc.MoeaWarning, match="faulty failed in moea_run_started") as caught:
            events.emit("moea_run_started", progress=None)
            events.emit("moea_run_started", progress=None)
        assert len(caught) == 1
    assert heard == ["b before", "a", "b after"] * 4


@pytest.mark.parametrize(("api", "is_refused"), [(1, False), (2, False), (3, True)])
def test_an_older_plugin_may_use_the_name_of_a_newer_hook(api, is_refused):
    module = plugin("old", "moea_metrics", lambda: {"mine": Recipe})
    module.MOEA_HOOK_API, module.moea_evaluations_finished = api, lambda log: None
    if is_refused:
        with pytest.raises(mc.ConfigError, match="lacks its"):
            registry_of(module)
    else:
        assert not Events(registry_of(module)).has_listeners("moea_evaluations_finished")


def test_a_wrapper_removes_replaces_and_adds_names_in_its_own_registry():
    def change():
        offers = yield
        for offer in offers:
            offer.pop("vega", None)
            if "spea2" in offer:
                offer["spea2"] = preset("nsga2", "Not really.", population=7)
        return [*offers, {"tiny": preset("nsga2", "Small.", population=4)}]

    def add_another():
        (yield).get_result().append({"other": preset("tiny", "The same.")})

    registry = registry_of(
        plugin("changer", "moea_algorithms", change, wrapper=True),
        plugin("adder", "moea_algorithms", add_another, hookwrapper=True),
    )
    assert not registry.entries("algorithm", "vega")
    assert registry.algorithm("spea2").population == 7
    owners = [registry.entry("algorithm", name).plugin.name for name in ("spea2", "tiny", "other")]
    assert owners == ["moea_spea2", "changer", "adder"]
    assert set(registry.names("algorithm")) ^ set(mc.names("algorithm")) == {
        "vega",
        "tiny",
        "other",
    }
    assert testing.parts_of("changer", registry=registry) == [("algorithm", "changer.tiny")]
    assert mc.algorithm("spea2").population == 100


@pytest.mark.parametrize("returned", [None, {"a": Recipe}, [{"a": 3}], [{"not a name": Recipe}]])
def test_a_wrapper_that_spoils_the_list_is_left_out(returned):
    def spoil():
        yield
        return returned

    registry = registry_of(plugin("spoiler", "moea_metrics", spoil, wrapper=True))
    with pytest.warns(mc.MoeaWarning, match="spoiler failed in moea_metrics"):
        assert registry.names("metric") == mc.names("metric")
    with warnings.catch_warnings(action="error"):
        assert registry.entries("metric", "igd")


def test_options_order_the_checks_and_settle_no_clash():
    def offers(name, hook, **options):
        return plugin(name, hook, lambda: {"metric": lambda part: []}, **options)

    registry = registry_of(
        offers("last", "moea_checks", trylast=True),
        offers("plain", "moea_checks"),
        offers("first", "moea_checks", tryfirst=True),
        offers("a", "moea_figures", tryfirst=True),
        offers("b", "moea_figures"),
    )
    order = [entry.plugin.name for entry in registry.entries("check", "metric")]
    assert order == ["first", "moea_contracts", "plain", "last"]
    with pytest.raises(mc.ConfigError, match=r"Write a\.metric or b\.metric"):
        registry.entry("figure", "metric")


@pytest.mark.parametrize(
    "factory",
    [
        lambda: Recipe(selection="mine"),
        lambda: Recipe().replace(selection="mine"),
        lambda: Recipe(selection=mc.part("selection", "mine")),
        lambda: mc.algorithm("nsga2", selection="mine"),
        lambda: mc.algorithm("nsga2(selection=mine)"),
    ],
)
def test_a_factory_finds_the_names_of_its_own_registry(factory):
    registry = mc.Registry()
    registry.add("selection", "mine", lambda population, scores, count, run: [0] * count)
    registry.add("algorithm", "ours", factory)
    assert str(registry.algorithm("ours").selection) == "mine"
    with pytest.raises(mc.ConfigError, match="Unknown selection"):
        factory()


def test_a_factory_that_reuses_an_installed_name_still_means_the_installed_part():
    registry = mc.Registry()
    registry.add("algorithm", "nsga2", lambda: mc.algorithm("nsga2", population=6))
    assert registry.algorithm("local.nsga2").population == 6


def test_a_service_for_hook_api_1_is_wrapped_and_comes_after_every_hook(monkeypatch):
    def louder():
        return (yield).upper()

    registry = registry_of(
        plugin("old", "moea_services", lambda: {"html": lambda result: f"old {result}"}),
        plugin("new", "moea_result_html", louder, wrapper=True),
        plugin("some", "moea_result_html", lambda result: {"a": "mine"}.get(result), trylast=True),
    )
    monkeypatch.setattr("moeacore._registry.index._bundled_with", lambda hook: ())
    monkeypatch.setattr("moeacore._registry.index._bundled_claims", lambda kind, name: ())
    html = registry.hook(hookspecs.moea_result_html)
    assert (html("a"), html("b")) == ("MINE", "OLD B")


def test_what_a_wrapper_changes_in_place_is_not_seen_by_the_wrappers_of_another_registry():
    sizes = []

    def empty():
        offers = yield
        sizes.append(sum(map(len, offers)))
        for offer in offers:
            offer.clear()
        return offers

    for _ in range(2):
        assert not registry_of(plugin("a", "moea_metrics", empty, wrapper=True)).names("metric")
    assert sizes == [len(mc.names("metric"))] * 2
