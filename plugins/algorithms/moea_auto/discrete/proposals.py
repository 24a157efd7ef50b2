"""Makes children by the moves that the learnt effects promise most of."""

from functools import partial

import numpy as np

from moea_auto.discrete.effects import KEYS, Effects
from moeacore.parts import Array, Population

_OPTIMISM = 2.0  # in standard deviations, so that features of unknown effect get tried
_PENALTY = 10.0  # of breaking a constraint by one feature's worth, in such worths of the score
_REACH, _MOST_MOVES = 1.0, 8


def _scores(outputs: Array, weights: Array, limits: Array, sizes: Array) -> Array:
    """Weighted sums of several sets of outputs for each parent, with a penalty for violations."""
    count = weights.shape[1]
    scores = np.einsum("ijk,ik->ij", outputs[..., :count], weights)
    if len(limits):
        values, prices = outputs[..., count:], _PENALTY / np.where(sizes > 0, sizes, np.inf)[count:]
        excess = np.maximum(np.maximum(limits[:, 0] - values, values - limits[:, 1]), 0)
        scores += np.einsum("ijk,k->ij", excess, prices)
    return scores


class Proposer:
    """Moves states downhill on learnt effects, and never to one that it has given out before."""

    def __init__(self, candidates: int, rng: np.random.Generator) -> None:
        self._candidates, self._rng = candidates, rng
        self._is_seen, self._given = np.zeros(KEYS, dtype=bool), 0

    def improved(self, effects: Effects, parents: Population, limits: Array) -> tuple[Array, Array]:
        """A new state for each parent, and a mask of those for which a move was found.

        The parents' `f` has the objectives and then the constraints, whose limits are given. Their
        columns are the "weights" of the objectives, and the "direction" that those stand for.

        The first move is the best of some random ones, even if it promises a loss. More follow
        while they promise gains: up to eight, if the effects have lately come true.
        """
        features, rng, rows = effects.features, self._rng, np.arange(len(parents))
        states, outputs, sizes = features.read(parents.genes), parents.f.copy(), effects.sizes
        starts, weights = effects.starts(parents.columns["direction"]), parents.columns["weights"]
        # Scores are counted in the typical effect of one feature.
        typical = (weights * sizes[: weights.shape[1]]).sum(axis=1, keepdims=True)
        weights = weights / np.where(typical > 0, typical, np.inf)
        keys = effects.look_up(0, features.of(states))[..., -2].sum(axis=1).astype(np.intp) % KEYS
        self._remember(keys)
        reach = np.clip(_REACH / (effects.errors.min() + 1e-9), 1, _MOST_MOVES)
        lengths, is_moved = (reach + 1) ** rng.random(len(rows)), np.zeros(len(rows), dtype=bool)
        for step in range(int(lengths.max())):
            look = partial(effects.look_up, starts[rows, None])
            added, removed, moves = features.draw(states[rows], self._candidates, look, rng)
            changes = added - removed
            predicted = outputs[rows, None] + changes[..., :-2]
            losses = _scores(predicted, weights[rows], limits, sizes)
            losses -= _scores(outputs[rows, None], weights[rows], limits, sizes)
            if not step:
                doubts = np.sqrt(added[..., -1] + removed[..., -1])
                # While no effect is known, any move is as good as another.
                losses -= _OPTIMISM * doubts if sizes.any() else rng.random(losses.shape)
            new_keys = (keys[rows, None] + changes[..., -2].astype(np.intp)) % KEYS
            found, best = self._best_unseen(losses, new_keys, -1e-9 if step else np.inf)
            if not len(rows := rows[found]):
                break
            self._is_seen[keys[rows]] = not step  # a state on the way is not evaluated
            states[rows] = features.moved(states[rows], moves[:, found, best])
            outputs[rows], keys[rows] = predicted[found, best], new_keys[found, best]
            is_moved[rows] = True
            if not len(rows := rows[lengths[rows] >= step + 2]):
                break
        return states, is_moved

    def _remember(self, keys: Array) -> None:
        self._given += len(keys)
        if self._given > KEYS // 10:  # or too many new states would share a key with an old one
            self._is_seen[:], self._given = False, 0
        self._is_seen[keys] = True

    def _best_unseen(self, losses: Array, keys: Array, limit: float) -> Array:
        """The rows that have an unseen move with a loss below the limit, and the best such move."""
        losses[self._is_seen[keys]] = np.inf
        found = []
        for row, best in enumerate(losses.argmin(axis=1).tolist()):
            if self._is_seen[keys[row, best]]:  # an earlier row has just taken it
                losses[row, self._is_seen[keys[row]]] = np.inf
                best = losses[row].argmin()
            if losses[row, best] < limit:
                self._is_seen[keys[row, best]] = True
                found.append((row, best))
        return np.array(found, dtype=np.intp).reshape(-1, 2).T
