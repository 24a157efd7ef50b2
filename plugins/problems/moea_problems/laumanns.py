"""The problems on which Laumanns, Rudolph and Schwefel (2001) studied step sizes."""

import numpy as np

import moeacore as mc
from moea_problems import building, classic, fronts
from moeacore.parts import Array, check_count, check_number, limits

_MOST_FOR_A_GRID = 4


def multi_sphere(variables: int = 10, objectives: int = 2, bound: float = 100) -> mc.Problem:
    """Squared distances to the first unit vectors. The best designs lie between those."""
    objectives = check_count("objectives", objectives, 1, limits.OBJECTIVES)
    variables = check_count("variables", variables, objectives, limits.VARIABLES)
    bound = check_number("bound", bound, 1, 1e100)

    def function(x: Array) -> Array:
        centres = np.eye(objectives, x.shape[1])
        return np.column_stack([((x - centre) ** 2).sum(axis=1) for centre in centres])

    def front() -> Array:
        return np.unique(function(fronts.simplex(objectives)), axis=0)

    return building.bounded(function, [(-bound, bound)] * variables, front, objectives)


def kur_sin3(variables: int = 3, amplitude: float = 5) -> mc.Problem:
    """Kursawe's problem with the cube of the sine, where `kur` has the sine of the cube."""
    variables = check_count("variables", variables, 2, limits.VARIABLES)
    amplitude = check_number("amplitude", amplitude)
    refined = fronts.by_refinement(lambda: kur_sin3(variables, amplitude))
    front = refined if variables <= _MOST_FOR_A_GRID else None
    return classic.kursawe(variables, lambda x: amplitude * np.sin(x) ** 3, front)


PROBLEMS = {problem.__name__: problem for problem in (multi_sphere, kur_sin3)}
