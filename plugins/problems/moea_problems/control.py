"""The design of one PID controller for every plant of an interval family.

A polynomial is the last axis of an array, with its constant term first.
"""

import numpy as np

import moeacore as mc
from moea_problems import kharitonov
from moeacore.parts import Array

# A slow plant that first answers the wrong way. Each row bounds one coefficient.
NUMERATOR = np.array([(0.8, 1.2), (-0.25, -0.15)])
DENOMINATOR = np.array([(0.8, 1.2), (2.6, 3.4), (2.6, 3.4), (1, 1)])
_FILTER = np.array([1, 0.05])
_CAP = 1000.0  # stands for infinity, which would make the evaluation a failure


def _times(p: Array, q: Array) -> Array:
    shape = np.broadcast_shapes(p.shape[:-1], q.shape[:-1])
    product = np.zeros((*shape, p.shape[-1] + q.shape[-1] - 1))
    for power in range(p.shape[-1]):
        product[..., power : power + q.shape[-1]] += p[..., power, None] * q
    return product


def open_loop(gains: Array, numerator: Array, denominator: Array) -> tuple[Array, Array]:
    """The loop's numerator and denominator in one shape, for gains in the order ki, kp, kd."""
    above = _times(gains, numerator)
    below = _times(np.array([0, *_FILTER]), denominator)
    above = _times(above, np.eye(below.shape[-1] - above.shape[-1] + 1)[0])  # pads with zeros
    above, below = np.broadcast_arrays(above, below)
    return above, below


def _response_at_roots(even: Array, above: Array, below: Array) -> Array:
    """The loop's response at each frequency w at which a polynomial in s² = -w² is zero.

    The other roots give NaN.
    """
    # The roots sought are those of 1/s², since the highest coefficient may vanish.
    degree = even.shape[-1] - 1
    companion = np.zeros((*even.shape[:-1], degree, degree)) + np.eye(degree, k=-1)
    companion[..., 0, :] = -even[..., 1:] / even[..., :1]
    roots = np.linalg.eigvals(companion)
    is_frequency = (roots.imag == 0) & (roots.real < -1e-12)
    s = 1j / np.sqrt(np.where(is_frequency, -roots.real, 1))
    powers = s[..., None] ** np.arange(above.shape[-1])
    top, bottom = ((powers * p[..., None, :]).sum(axis=-1) for p in (above, below))
    return np.where(is_frequency, top / bottom, np.nan)


def margins(above: Array, below: Array) -> tuple[Array, Array]:
    """The least change of gain in dB, up or down, and of phase in degrees that unsettles a loop.

    Both are 0 if the closed loop is unstable already.
    """
    mirror = (-1) ** np.arange(above.shape[-1])  # turns p(s) into p(-s)
    real = _response_at_roots(_times(above, below * mirror)[..., 1::2], above, below).real
    sizes = _times(above, above * mirror) - _times(below, below * mirror)
    unit = _response_at_roots(sizes[..., ::2], above, below)
    gain = np.abs(20 * np.log10(np.where(real < 0, -real, np.nan)))
    phase = np.abs(np.angle(-unit, deg=True))
    is_stable = kharitonov.is_hurwitz(above + below)
    least_gain, least_phase = (np.fmin.reduce(m, axis=-1, initial=_CAP) for m in (gain, phase))
    return least_gain * is_stable, least_phase * is_stable


def _assess(kp: Array, ki: Array, kd: Array) -> dict[str, Array]:
    numerators, denominators = kharitonov.plants(NUMERATOR, DENOMINATOR)
    gains = np.column_stack([ki, kp, kd])[:, None, None]
    above, below = open_loop(gains, numerators, denominators)
    closed = above + below
    gain, phase = margins(above, below)

    def worst_integral(polynomials: Array) -> Array:
        # The step's 1/s cancels the s that the controller's integrator puts in the numerator.
        integrals = kharitonov.squared_integral(_times(_FILTER, polynomials), closed)
        return np.minimum(integrals.max(axis=(1, 2)), _CAP)

    return {
        "tracking": worst_integral(denominators),
        "disturbance": worst_integral(numerators),
        "gain_margin": gain.min(axis=(1, 2)),
        "phase_margin": phase.min(axis=(1, 2)),
        "unstable_segments": kharitonov.unstable_segments(closed),
    }


def robust_pid() -> mc.Problem:
    """PID gains for an uncertain plant: tracking error against disturbance rejection.

    The controller is (kd s² + kp s + ki) / (s (1 + 0.05 s)). The made-up plant is
    (b1 s + b0) / (s³ + a2 s² + a1 s + a0), with b1 in [-0.25, -0.15], b0 and a0 in [0.8, 1.2], and
    a1 and a2 in [2.6, 3.4]. The objectives are the integrals of the squared error after a unit
    step in the set point (`tracking`) and at the plant's input (`disturbance`). The gain and phase
    margins must be at least 6 dB and 45°.

    Stability is proved for every plant within the intervals, by an exact eigenvalue test of each of
    the 32 generalised Kharitonov segments. Testing the corners would not do: kp=0.24, ki=1.56,
    kd=3.85 stabilises all of them, but not the family. The objectives and the margins are the worst
    of the 16 Kharitonov plants only, so another plant of the family may do slightly worse.
    """
    return mc.Problem(
        _assess,
        variables={"kp": mc.Real(0, 5), "ki": mc.Real(0.01, 5), "kd": mc.Real(0, 5)},
        objectives={"tracking": "min", "disturbance": "min"},
        constraints={"gain_margin": ">= 6", "phase_margin": ">= 45", "unstable_segments": "<= 0"},
        vectorized=True,
    )


PROBLEMS = {"robust_pid": robust_pid}
