"""The general parts: selection, crossover and mutation for every kind of gene, and more."""

import moeacore as mc
from moea_operators import crossover, dominance, mutation, schemes, selection, survival
from moeacore.parts import Factories


@mc.hookimpl
def moea_selections() -> Factories:
    return {
        "tournament": selection.Tournament,
        "roulette": selection.Roulette,
        "sus": selection.Universal,
        "stochastic_remainder": selection.StochasticRemainder,
        "random": selection.Random,
    }


@mc.hookimpl
def moea_fitnesses() -> Factories:
    return {
        "dominance_depth": dominance.Depth,
        "dominance_rank": dominance.Rank,
        "violation": dominance.Violation,
        "dominance_count": dominance.Count,
    }


@mc.hookimpl
def moea_truncations() -> Factories:
    return {
        "generational": survival.Generational,
        "fittest": survival.Fittest,
        "objective_elitism": survival.ObjectiveElitism,
    }


@mc.hookimpl
def moea_variations() -> Factories:
    return {
        "sbx": crossover.Sbx,
        "n_point": crossover.NPoint,
        "uniform": crossover.Uniform,
        "order": crossover.Order,
        "cycle": crossover.Cycle,
        "precedence": crossover.Precedence,
        "polynomial": mutation.Polynomial,
        "gaussian": mutation.Gaussian,
        "bit_flip": mutation.BitFlip,
        "reset": mutation.Reset,
        "inversion": mutation.Inversion,
        "insertion": mutation.Insertion,
        "swap": mutation.Swap,
        "displacement": mutation.Displacement,
        "mixed_crossover": schemes.MixedCrossover,
        "mixed_mutation": schemes.MixedMutation,
        "standard": schemes.Standard,
    }
