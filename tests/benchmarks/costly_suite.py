"""The problems for budgets of a few hundred evaluations. Every third is held out from tuning."""

import math

import numpy as np
from nested_suite import classifier, network, search_index

import moeacore as mc

# Young's modulus (GPa), density (t/m3), strength (MPa) and price per kg; rounded, typical values.
MATERIALS = {
    "steel": (210, 7.85, 350, 1.0),
    "aluminium": (70, 2.7, 250, 3.0),
    "titanium": (110, 4.5, 850, 25.0),
    "glass fibre": (35, 1.9, 400, 6.0),
}
# Conductivity (W/mK), density (t/m3) and price per kg.
METALS = {"aluminium": (205, 2.7, 3.0), "copper": (390, 8.9, 9.0), "graphite": (300, 1.8, 40.0)}


def branin_currin():
    def function(x):
        u, v = 15 * x[0] - 5, 15 * x[1]
        branin = (v - 5.1 * u**2 / (4 * math.pi**2) + 5 * u / math.pi - 6) ** 2
        branin += 10 * (1 - 1 / (8 * math.pi)) * math.cos(u) + 10
        ratio = np.polyval([2300, 1900, 2092, 60], x[0]) / np.polyval([100, 500, 4, 20], x[0])
        return branin, (1 - math.exp(-0.5 / max(x[1], 1e-12))) * ratio

    return mc.Problem(function, bounds=[(0, 1)] * 2, objectives=2)


def islands():
    """Only three small balls are feasible, together about 1% of the box."""
    centres = np.array([[0.2, 0.3, 0.7, 0.4], [0.5, 0.7, 0.3, 0.6], [0.8, 0.4, 0.5, 0.2]])

    def function(x):
        far = 1 + ((x[1:] - 0.5) ** 2).sum()
        return (x[0], far - x[0] ** 0.5), [np.linalg.norm(x - centres, axis=1).min() - 0.16]

    return mc.Problem(function, bounds=[(0, 1)] * 4, objectives=2, constraints=1)


def beam():
    """A cantilever of one metre under 5 kN, with a choice of material and section."""

    def function(material, section, width, height, wall, ribs):
        modulus, density, strength, price = MATERIALS[material]
        webs = {"box": 2, "I": 1, "solid": width / wall}[section]
        gap, inner = max(width - webs * wall, 0), max(height - 2 * wall, 0)
        inertia = (width * height**3 - gap * inner**3) / 12
        mass = (width * height - gap * inner) * density / 1000 * (1 + 0.02 * ribs)
        return {
            "mass": mass,
            "sag": 5e3 * 1e9 / (3e3 * modulus * inertia),
            "cost": mass * price + 2 * ribs + {"box": 12, "I": 8, "solid": 0}[section],
            "load": 5e6 * height / 2 / inertia / strength,
            "slender": inner / wall / (1 + 0.5 * ribs) / math.sqrt(modulus) * (gap > 0),
        }

    return mc.Problem(
        function,
        variables={
            "material": mc.Choice(list(MATERIALS)),
            "section": mc.Choice(["box", "I", "solid"]),
            "width": mc.Real(20, 100),
            "height": mc.Real(30, 200),
            "wall": mc.Real(1, 10),
            "ribs": mc.Integer(0, 8),
        },
        objectives={"mass": "min", "sag": "min", "cost": "min"},
        constraints={"load": "<= 1", "slender": "<= 2"},
    )


def heat_sink():
    """Fins in a stream of air: thermal resistance against mass and the fan's power."""

    def function(metal, shape, fins, thickness, height, base, speed):
        conductivity, density, _ = METALS[metal]
        gain, drag = {"plain": (1, 1), "wavy": (1.25, 1.7), "pins": (1.5, 3)}[shape]
        gap = (100 - fins * thickness) / (fins - 1)
        film = gain * 12 * speed**0.7 * math.tanh(max(gap, 0.05) / 2)
        reach = height / 1e3 * math.sqrt(2e3 * film / (conductivity * thickness))
        area = fins * 2 * height * 1e-4 * math.tanh(reach) / reach
        return {
            "resistance": 1 / (film * area) + (60 / base + 2 * base) / conductivity,
            "mass": density * (fins * thickness * height + 100 * base) / 1e4,
            "power": drag * speed**2.8 * height / 400 / max(gap, 0.05) ** 0.8,
            "gap": gap,
        }

    return mc.Problem(
        function,
        variables={
            "metal": mc.Choice(list(METALS)),
            "shape": mc.Choice(["plain", "wavy", "pins"]),
            "fins": mc.Integer(8, 50),
            "thickness": mc.Real(0.3, 2.5),
            "height": mc.Real(15, 70),
            "base": mc.Real(2, 12),
            "speed": mc.Real(1, 6),
        },
        objectives={"resistance": "min", "mass": "min", "power": "min"},
        constraints={"gap": ">= 1"},
    )


def speed_reducer():
    """Golinski's gearbox: volume against the stress in a shaft, under eleven constraints."""

    def function(x):
        width, module, teeth, span1, span2, shaft1, shaft2 = x
        volume = 0.7854 * width * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
        volume += -1.508 * width * (shaft1**2 + shaft2**2) + 7.477 * (shaft1**3 + shaft2**3)
        volume += 0.7854 * (span1 * shaft1**2 + span2 * shaft2**2)
        stress1 = math.hypot(745 * span1 / (module * teeth), 1.69e7**0.5) / (0.1 * shaft1**3)
        stress2 = math.hypot(745 * span2 / (module * teeth), 1.575e8**0.5) / (0.1 * shaft2**3)
        return (volume, stress1), [
            1 / (width * module**2 * teeth) - 1 / 27,
            1 / (width * module**2 * teeth**2) - 1 / 397.5,
            span1**3 / (module * teeth * shaft1**4) - 1 / 1.93,
            span2**3 / (module * teeth * shaft2**4) - 1 / 1.93,
            module * teeth - 40,
            width / module - 12,
            5 - width / module,
            1.9 - span1 + 1.5 * shaft1,
            1.9 - span2 + 1.1 * shaft2,
            stress1 - 1300,
            stress2 - 1100,
        ]

    bounds = [(2.6, 3.6), (0.7, 0.8), mc.Integer(17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9)]
    return mc.Problem(function, bounds=[*bounds, (5, 5.5)], objectives=2, constraints=11)


NESTED = {f.__name__: f for f in (classifier, network, search_index)}
OWN = {f.__name__: f for f in (branin_currin, islands, beam, heat_sink, speed_reducer)} | NESTED
NAMES = [
    "branin_currin", "zdt1(variables=6)", "zdt3(variables=5)",
    "zdt4(variables=5)", "zdt1(variables=30)", "zdt2(variables=20)",
    "kur", "dtlz2(variables=7)", "pymoo(welded_beam)",
    "pymoo(osy)", "tnk", "speed_reducer",
    "islands", "beam", "heat_sink",
    "wfg4(objectives=2, position=2, distance=4)", "dtlz2(objectives=5, variables=8)",
    "dtlz7(objectives=4, variables=7)",
    *NESTED,
]  # fmt: skip
HELD_OUT = NAMES[2::3]


def problem_named(name):
    return OWN[name]() if name in OWN else mc.problem(name)
