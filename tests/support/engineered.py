"""Small engineering models with log ranges, wide ranges, steps, conditions and prechecks.

All variables are positive, so that "near a bound" can be judged in percent. Each function can be
called beyond its bounds, and returns every constraint. A variable called idle does nothing.
"""

from math import exp, log, sqrt

import moeacore as mc


def _problem(function, objectives, constraints=None, cheap=(), **variables):
    def precheck(**design):
        return {name: function(**design)[name] for name in cheap}

    return mc.Problem(
        function,
        name=function.__name__,
        variables=variables | {"idle": (1, 2)},
        objectives=objectives,
        constraints=constraints,
        precheck=precheck if cheap else None,
    )


def controller(gain, lag, idle):
    detuning = 1 + log(lag / 3) ** 2 / 4
    return {"settling": detuning / sqrt(gain), "effort": gain * detuning, "authority": 100 * gain}


def amplifier(current, load, width, idle):
    return {
        "gain": 10 * log(1 + load * sqrt(current * 1e3) / 100),
        "power": 3 * current,
        "noise": 1 / sqrt(current * 1e3) + 4 / width,
        "swing": load * current**0.25,
    }


def cooler(kind, fins, speed, paste, idle):
    if kind == "passive":
        return {"heat": 40 + 300 / fins + 9 * paste, "price": 2 + fins / 4}
    return {"heat": 10 + 9000 / speed + 9 * paste, "price": 14 + speed / 200}


def plate(thickness, ribs, radius, idle):
    stiffness = thickness**3 * (1 + ribs / 2)
    return {
        "mass": thickness * 8 + ribs * 0.4 + radius / 10,
        "sag": 900 / stiffness,
        "stress": 300 / thickness**2 * (1 + 2 / radius),
    }


def snubber(capacitor, resistor, trace, idle):
    mismatch = 1 + log(resistor / 47) ** 2 / 5
    return {
        "ringing": mismatch * (1 + trace / 10) / sqrt(capacitor * 1e9),
        "loss": capacitor * 1e9,
        "peak": 400 / resistor,
    }


def reactor(hours, heat, catalyst, stirring, idle):
    if heat > 140:
        raise mc.DesignFailedError("runaway")
    rate = exp((heat - 100) / 30) * sqrt(catalyst) / (1 + log(stirring / 4) ** 2 / 3)
    return {"product": 100 * rate * hours / (8 + rate * hours), "cost": hours + 6 * catalyst}


def tank(radius, wall, lining, coat, idle):
    rust = 1 if lining == "bare" else 0.3 + 0.1 / coat
    price = radius**2 * wall + (0 if lining == "bare" else 20 + 30 * coat)
    return {
        "price": price,
        "capacity": radius**3 / (1 + rust),
        "hoop": radius / wall,
        "height": 2 * radius,
    }


def gearbox(teeth, module, face, oil, idle):
    return {
        "size": teeth * module + face / 5,
        "torque": module**2 * face * sqrt(teeth) / (1 + log(oil / 0.9) ** 2 / 6),
        "undercut": teeth,
        "aspect": face / module,
    }


def antenna(length, gap, feed, turns, idle):
    match = 1 + log(gap / 0.4) ** 2 / 6
    boost = 1 if feed == "direct" else 1 + sqrt(turns) / 2
    return {
        "reach": sqrt(length) * boost / match,
        "bulk": length + (0 if feed == "direct" else 15 + turns),
        "clearance": 3 * length,
    }


def battery(cells, foil, porosity, tab, idle):
    return {
        "energy": cells * (1 - porosity) * 100 / (10 + foil),
        "weight": cells * (2 + tab / 50),
        "resistance": (1 / porosity + 5 / tab) / sqrt(cells),
        "tearing": 60 / foil,
    }


def membrane(pore, pressure, area, flush, idle):
    if pressure > 55:
        raise mc.DesignFailedError("burst")
    return {
        "flow": sqrt(pore * 1e9) * pressure * area / (1 + (flush - 2.25) ** 2 / 4),
        "leak": pore * 1e9,
        "force": pressure * area,
    }


def damper(orifice, spring, valve, preload, idle):
    relief = 1 if valve == "none" else 0.35 + 0.5 / preload
    tuning = 1 + log(spring / 30) ** 2 / 8
    return {
        "shock": tuning * relief / orifice**0.7,
        "travel": orifice * tuning + (0 if valve == "none" else 2 + preload / 4),
        "clogging": 1 / orifice,
        "load": spring,
    }


TUNED_ON = [
    _problem(
        controller, {"settling": "min", "effort": "min"}, {"authority": ">= 6.9"}, ["authority"],
        gain=(0.05, 400), lag=mc.Real(0.01, 100, log=True),
    ),
    _problem(
        amplifier, {"gain": "max", "power": "min", "noise": "min"}, {"swing": "<= 900"},
        current=mc.Real(1e-5, 1e-2, log=True), load=(100, 20_000),
        width=mc.Real(1, 20, step=0.5),
    ),
    _problem(
        cooler, {"heat": "min", "price": "min"},
        kind=mc.Choice(["passive", "fan"]), fins=mc.Integer(4, 40, when={"kind": "passive"}),
        speed=mc.Real(300, 6000, when={"kind": "fan"}), paste=(0.1, 2),
    ),
    _problem(
        plate, {"mass": "min", "sag": "min"}, {"stress": "<= 250"},
        thickness=mc.Real(0.5, 12.25, step=0.25), ribs=mc.Integer(1, 8), radius=(0.5, 300),
    ),
    _problem(
        snubber, {"ringing": "min", "loss": "min"}, {"peak": "<= 200"}, ["peak"],
        capacitor=mc.Real(1e-12, 1e-7, log=True), resistor=(1, 50_000), trace=(2, 30),
    ),
    _problem(
        reactor, {"product": "max", "cost": "min"},
        hours=mc.Real(0.5, 24, step=0.5), heat=(60, 160), catalyst=mc.Real(0.01, 5, log=True),
        stirring=(1, 2000),
    ),
    _problem(
        tank, {"price": "min", "capacity": "max"}, {"hoop": "<= 8", "height": "<= 19.8"}, ["hoop"],
        radius=(1, 10), wall=(0.05, 60), lining=mc.Choice(["bare", "coated"]),
        coat=mc.Real(0.05, 5, log=True, when={"lining": "coated"}),
    ),
    _problem(
        gearbox, {"size": "min", "torque": "max"}, {"undercut": ">= 17", "aspect": "<= 12"},
        ["undercut"],
        teeth=mc.Integer(16, 400), module=mc.Real(0.5, 8, step=0.5), face=(4, 60), oil=(0.2, 900),
    ),
]  # fmt: skip

SET_ASIDE = [
    _problem(
        antenna, {"reach": "max", "bulk": "min"}, {"clearance": ">= 0.5"}, ["clearance"],
        length=(0.1, 250), gap=(0.1, 500), feed=mc.Choice(["direct", "coil"]),
        turns=mc.Integer(1, 30, when={"feed": "coil"}),
    ),
    _problem(
        battery, {"energy": "max", "weight": "min", "resistance": "min"}, {"tearing": "<= 12"},
        ["tearing"],
        cells=mc.Integer(2, 96, step=2), foil=(4, 3000), porosity=(0.2, 0.6),
        tab=mc.Real(2.5, 25, step=1.25),
    ),
    _problem(
        membrane, {"flow": "max", "leak": "min"}, {"force": "<= 4000"},
        pore=mc.Real(1e-10, 1e-6, log=True), pressure=(2, 70), area=(1, 40),
        flush=mc.Real(0.25, 10, step=0.25),
    ),
    _problem(
        damper, {"shock": "min", "travel": "min"}, {"clogging": "<= 12", "load": "<= 800"},
        orifice=(0.06, 120), spring=mc.Real(1, 1000, log=True), valve=mc.Choice(["none", "relief"]),
        preload=mc.Real(0.5, 9.5, step=0.5, when={"valve": "relief"}),
    ),
]  # fmt: skip
"""These were written before the thresholds were set, and were not looked at until afterwards."""
