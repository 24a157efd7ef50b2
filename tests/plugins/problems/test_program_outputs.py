"""What programs print: read where the meaning is plain, and a failure wherever it is in doubt."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import moeacore as mc
from moea_programs.logs import Log
from moea_programs.rules import rule_from
from support.printed import read_outputs

RIGHT = {"mass": 5, "deflection": 0.3, "stress": 120}
NAMES = list(RIGHT)
REST = "\ndeflection = 0.3\nstress = 120\n"
ROW = "\n5 0.3 120\n"


def read(text):
    found = read_outputs(text, NAMES)
    return {name: found[name] for name in NAMES}


@pytest.mark.parametrize(
    "line",
    [
        "MASS = 5", "mass [kg] = 5", "Mass (kg): 5", "mass ....: 5", "mass........ 5.0",
        "[INFO] mass = 5", "2024-03-01 12:00:07,123 - solver - INFO - mass: 5 kg", "INFO mass=5",
        "mass = 5 at node 17", "mass = 5kg", "mass = 5 +/- 0.1", "mass 5 kg", "| mass | 5 |",
        "mass,5", "mass;5;kg", "  * Final mass is 5.", "\x1b[32mmass\x1b[0m = 5", "mass = .5D+01",
        "mass = 5;", "Initial mass = 7\nFinal mass = 5", "mass = 7\nmass = 5 kg",
        "[INFO] mass = 7\n[INFO] mass = 5", "mass = 5\nallowable mass = 9",
        "mass = 5\npart 2: mass = 1", "iter 1: mass=7, res=0.1\niter 2: mass=5, res=0.01",
        "10:00:01 mass = 7\n10:00:02 mass = 5", "mass = 5 (limit 9)", "mass: working\nmass: 5",
        "mass = 5\npart mass\nwing 3\ntail 2", "mass\n5", "mass = 5\n# mass = 9",
    ],
)  # fmt: skip
def test_a_line_that_names_an_output_is_read(line):
    assert read(line + REST) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        "mass=5, stress=120, deflection=0.3",
        "stress=120 deflection=0.3 mass=5",
        "stress = 120 MPa mass = 5 kg deflection = 0.3 mm",
        "result: {'stress': np.float64(120.0), 'mass': 5, 'deflection': 0.3}",
        '{"Stress": 120, "mass": [5], "deflection": 0.3}\n{"status": "ok"}',
        '{"limits": {"mass": 9, "stress": 9, "deflection": 9}, "results": '
        '{"stress": 120, "mass": 5, "deflection": 0.3}}',
        '[\n{"stress": 120, "mass": 5, "deflection": 0.3}\n]',
        "stress,mass,deflection\n120,5,0.3\n",
        '"stress","mass","deflection",\r\r\n120,5,0.3,\r\r\n',
        ",stress,mass,deflection,note\n0,120,5,0.3,fine\n",
        "Stress [MPa];Mass [kg];Deflection [mm]\n120;5;0,3\n",
        "stress\tmass\tdeflection\nMPa\tkg\tmm\n120\t5\t0.3\ndone\n",
        "# stress mass deflection\n1.2e+02 5 0.3\n",
        "STRESS (MPa)  MASS (kg)  DEFLECTION (mm)\n-----\n120 5 0.3\n=====\nCPU time 3 s",
        "| stress | mass | deflection |\n|---|---|---|\n| 120 | 5 | 0.3 |\n",
        "load case  stress  mass  deflection\n1 120 5 0.3",
        "iter stress mass deflection\n1 99 7 1\nremeshing\n2 120 5 0.3\n",
        "iter stress mass deflection\n1 99 7 1\n2 119 6 1\nMASS = 5\nSTRESS = 120\nDEFLECTION = .3",
        "name,value\nstress,120\nmass,5\ndeflection,0.3\n",
        "mass,deflection,stress\n7,1,99\n5,0.3,120\n",
        "mass_kg,max_deflection,stress_MPa\n5,0.3,120\n",
        "m d s" + ROW,
        "Solver finished successfully" + ROW,
        "Reading input deck" + ROW,
        "computing mass now" + ROW,
        "Computing stress and mass" + ROW,
        "Hello from Fortran" + ROW,
        "Results (mass, deflection, stress):" + ROW,
        "iter residual time\n1 0.9 0.01\n2 0.1 0.02\nconverged" + ROW,
        "iter residual time\n1 0.9 0.01\n2 0.1 0.02\n5.0 0.3 120",
        "iter 1: mass=7, deflection=1, stress=99" + ROW,
        "7 1 99" + ROW,
        "[5, 0.3, 120]",
        "5,0.3,120",
    ],
)
def test_an_ordinary_form_is_read(text):
    assert read(text) == RIGHT


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("iter residual time\n2 0.90 0.02\n", "line 1: iter residual time"),
        ("iter  residual norm  time (s)\n-----\n\n2 0.90 0.02\n", "line 4: 2 0.90"),
        ("it r t\n1 0.5 0.01\nremeshing the part\n2 0.90 0.02\n", "line 4: 2 0.90"),
        ("10 0.5 0.01\n20 0.7 0.02\n30 0.9 0.03", "line 3: 30"),
        ("ux uy uz\nmm mm mm\n0.1 0.2 0.3", "line 1: ux uy uz"),
        ("mass,deflection,volume\n5,0.3,120", "line 1: mass,deflection,volume"),
        ("stress_MPa,mass_kg,deflection_mm\n120,5,0.3", "line 1: stress_MPa"),
        ("Results (stress mass deflection):\n120 5 0.3", "line 1: Results"),
        ("node,mass,deflection,stress\n1,5,0.3,120\n2,5,0.3,8", "line 3: 2,5"),
        ("iter,mass,deflection,stress\n1,5,0.3,120\n2,5,0.3", "line 3: 2,5"),
        ("id,mass,deflection,stress\n7,5,0.3", "line 2: 7,5"),
        ("mass,deflection,stress\n5,0.3,120\n5,,120", "line 3: 5,,120"),
        ("mass,deflection,stress,stress\n5,0.3,120,8", "line 1"),
        ("mass;deflection;stress\n5;0,3;1,200", "line 2"),
        ("5,5 0", "line 1"),
        ("mass = 5 at node 17\nmass = 1 at node 18" + REST, "line 2: mass = 1"),
        ("wing: mass = 3\ntail: mass = 2" + REST, "line 1: wing"),
        ("mass = 5 kg\nmass = 11 lb" + REST, "line 2: mass = 11"),
        ("mass (dry) = 5\nmass (wet) = 6" + REST, "line 2"),
        ("mass = 7\n[INFO] mass = 5" + REST, r"line 2: \[INFO"),
        ("Total mass = 5" + REST, "line 1: Total mass"),
        ("limit: mass = 5" + REST, "line 1: limit"),
        ("mass 3 elements skipped" + REST, "line 1"),
        ("mass = 7\nmass = ******" + REST, "line 2"),
        ("mass = 1,5" + REST, "line 1"),
        ("mass = 1 500" + REST, "line 1"),
        ("mass = 1.5 E+03" + REST, "line 1"),
        ("mass = 1.5 x 10^3" + REST, "line 1"),
        ("mass = 0.3-" + REST, "line 1"),
        ("mass = 5 to 7" + REST, "line 1"),
        ("mass = 0x1p-3" + REST, "line 1"),
        ("mass,deflection,stress\n7,1,99\n#DIV/0!,0.3,120", "line 3"),
        ("[INFO] mass = 7\n[INFO] mass = N/A" + REST, "line 2"),
        ("mass = 7\nmass =" + REST, "line 2"),
        ("mass deflection stress\n5 .3 2\nN/A N/A N/A", "line 3"),
        ("mass = 5k" + REST, "line 1"),
        (f"mass = 9{REST}mass = 7{REST}mass = 5", "line 7"),
        ('{"mass": 9, "deflection": 0.3, "stress": 120}\nmass = 5', "line 2"),
        ('{"mass": null, "deflection": 0.3, "stress": 120}', "line 1"),
        (
            '[\n{"mass": 5, "deflection": 1, "stress": 9},\n'
            '{"mass": 5, "deflection": 1, "stress": 2}\n]',
            "several",
        ),
        (f'mass = 5{REST}{{"mass": 1}}', "several mass"),
        ("", "no mass"),
    ],
)
def test_a_doubt_is_a_failure_that_shows_its_lines(text, shown):
    with pytest.raises(mc.DesignFailedError, match=shown):
        read(text)


@pytest.mark.parametrize(
    "text",
    ["gain  cost\n7  2", "cost\tgain\n2\t7", "gain cost\n----\n1 1\n7 2\ndone",
     "gain [dB]\n7\ncost [EUR]\n2", "gain phase\n7 90\ncost = 2", "gain COST\n7 2",
     "gain ,cost\n7,2"],
)  # fmt: skip
def test_a_header_of_two_words_is_no_assignment(text):
    assert read_outputs(text, ["gain", "cost"]) == {"gain": 7, "cost": 2}


@pytest.mark.parametrize(
    "spoilt",
    ["N/A\n7 2", "5k\n7 2", "failed\n7 2", "overflow\n12 iterations", "overflow\ncost 2"],
)
def test_a_spoilt_value_is_no_header(spoilt):
    with pytest.raises(mc.DesignFailedError):
        read_outputs(f"cost = 2\ngain 5\ngain {spoilt}", ["gain", "cost"])


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_whether_two_values_differ_does_not_depend_on_their_unit(unit):
    text = "wing: mass = {!r}\ntail: mass = {!r}"
    assert read_outputs(text.format(2.00001 * unit, 2 * unit), ["mass"])["mass"] == 2 * unit
    with pytest.raises(mc.DesignFailedError, match="several mass"):
        read_outputs(text.format(3 * unit, 2 * unit), ["mass"])


def test_other_assigned_numbers_are_extras_and_one_letter_keeps_its_case():
    assert read_outputs("T = 300\nt = 0.5\nmax u: 2\n", ["T"]) == {"T": 300, "t": 0.5, "max u": 2}
    with pytest.raises(mc.DesignFailedError):
        read_outputs("t = 0.5", ["T"])


def test_any_header_may_stand_over_outputs_that_have_no_names():
    assert read_outputs("cost,mass\n1,2", ["f1", "f2"]) == {"f1": 1, "f2": 2}
    assert read_outputs("f2,f1\n2,1", ["f1", "f2"]) == {"f1": 1, "f2": 2}
    with pytest.raises(mc.DesignFailedError):
        read_outputs("iter residual\n1 2", ["f1", "f2"])


@given(
    st.permutations(NAMES),
    st.lists(st.floats(allow_nan=False), min_size=3, max_size=3),
    st.sampled_from([",", ";", "\t", " ", " | "]),
    st.sampled_from(["{} = {!r}\n", "[INFO] {} [kg] ...: {!r}\n", "{}={!r}, ", "{},{!r}\n"]),
)
def test_values_are_read_exactly_and_in_any_order(order, values, separator, line):
    right = dict(zip(order, values, strict=True))
    assert read(f"{separator.join(order)}\n{separator.join(map(repr, values))}") == right
    assert read("".join(line.format(*pair) for pair in right.items())) == right


LOG = """TOTAL MASS
 TOTAL MASS (KG) .....: 0.5D+01
 tip moves by -0.30 mm

 node   stress
    1     80.0
    2   -120.0
    3     10.0
{"modes": [{"hz": 12.5}, {"hz": 40}], "a.b": 3}
"""


@pytest.mark.parametrize(
    ("rule", "value", "line"),
    [
        ("TOTAL MASS", 5, 2),
        ("moves by {number}", -0.3, 3),
        (r"(tip|root) moves by {number}", -0.3, 3),
        (r"by (\S+) mm", -0.3, 3),
        ({"pattern": r"stress\n\s*1"}, 80, 6),
        ({"column": "stress", "take": "max"}, 80, 6),
        ({"column": "STRESS", "take": "absmax"}, 120, 7),
        ({"column": "stress", "take": "mean"}, -10, 8),
        ({"column": 2, "take": "last"}, 10, 8),
        ({"json": "modes[0].hz"}, 12.5, 9),
        ({"json": "modes[*].hz", "take": "sum"}, 52.5, 9),
        ({"json": '["a.b"]'}, 3, 9),
    ],
)
def test_a_rule_finds_its_value_and_its_line(rule, value, line):
    reading = rule_from(rule).read(Log.of(LOG), "y")
    assert (reading.value, reading.row + 1) == (value, line)


@pytest.mark.parametrize(
    ("rule", "text", "message"),
    [
        ({"column": "stress"}, LOG, "(?s)several y.*line 7.*take"),
        ({"json": "modes[2].hz"}, LOG, "no y"),
        (r"by .*(\d+) mm", LOG, "not a number"),
        (r"by .*?([\d.]+) mm", LOG, "not a number"),
        (r"by (-\d+)", LOG, "not a number"),
        (r"moves.*{number} mm", LOG, "not a number"),
        ({"pattern": "y", "take": "last"}, "y = 1\ny = undefined", "line 2"),
        ({"pattern": "y = {number}", "take": "max"}, "y = 1\ny = *****", "line 2"),
        ("y = {number}", "y = 1,5", "not a number"),
        ({"json": "a[*].y", "take": "max"}, '{"a": [{"y": 1}, {}]}', "not a number"),
    ],
)
def test_a_rule_never_settles_for_a_part_or_an_earlier_value(rule, text, message):
    with pytest.raises(mc.DesignFailedError, match=message):
        rule_from(rule).read(Log.of(text), "y")


def test_a_nan_is_not_lost_among_other_values():
    reading = rule_from({"pattern": "y", "take": "max"}).read(Log.of("y 1\ny NaN\ny 2"), "y")
    assert reading.value != reading.value


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_the_end_of_a_large_file_is_read_in_any_encoding(encoding, tmp_path):
    (tmp_path / "log").write_text("Höhe = 1\n" * 100 + "Höhe = 2\n", encoding=encoding)
    log = Log.read(tmp_path / "log", "log", most=100)
    assert rule_from({"pattern": "Höhe", "take": "last"}).read(log, "y").value == 2
    with pytest.raises(mc.DesignFailedError, match="only its end"):
        rule_from({"pattern": "Höhe", "take": "max"}).read(log, "y")
