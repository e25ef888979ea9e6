"""Small random linear games, and brute force for them. It shares no code with the solvers."""

import itertools
import math
import os

import numpy as np

from simchain.formula import affine, evaluate, symbol, weighted
from simchain.game import Constraint, Game, Player, Variable

SEEDS = range(int(os.environ.get("LINEAR_SEEDS", "12")))
"""Set LINEAR_SEEDS to a few hundred to hunt for faults."""


def game_of(variables, *levels):
    """A game from {name: (lower, upper[, integer])} and levels of (name, variables, cost, *constraints <= 0)."""

    def player(name, own, cost, *rows):
        constraints = [row if isinstance(row, Constraint) else Constraint(f"c{i}", row) for i, row in enumerate(rows)]
        return Player(name, tuple(own), cost, tuple(constraints))

    players = [[player(*written) for written in level] for level in levels]
    return Game.of(players, {name: Variable(*bounds) for name, bounds in variables.items()})


def random_game(seed, shape, whole="", density=0.7, size=3):
    """A game whose small whole coefficients make ties and degenerate vertices common.

    `shape` lists each level's players by their variables, a letter each: "x/ab,bc" has two followers who share b.
    """
    rng = np.random.default_rng(seed)
    names = sorted(set(shape) - set("/,"))
    variables = {name: (float(rng.choice([0, 0, -1])), float(rng.integers(2, 5)), name in whole) for name in names}
    inside = {name: float(rng.integers(0, 3)) for name in names}

    def form(own):
        read = [name for name in names if rng.random() < (0.9 if name in own else density)]
        return weighted((float(rng.integers(-size, size + 1)), symbol(name)) for name in read)

    def constraint(number, own):
        expr, equality = form(own), bool(rng.random() < 0.08)
        room = 0 if equality else float(rng.integers(0, 4))
        return Constraint(f"c{number}", expr - evaluate([expr], inside)[0] - room, equality)

    def player(depth, place, own):
        count = rng.integers(1, 4) if depth == shape.count("/") else rng.integers(0, 2 + (depth > 0))
        return (f"p{depth}{place}", own, form(own), *(constraint(number, own) for number in range(count)))

    levels = [level.split(",") for level in shape.split("/")]
    return game_of(variables, *([player(d, i, own) for i, own in enumerate(level)] for d, level in enumerate(levels)))


def cost(player, point):
    return evaluate([player.cost], point)[0]


def inequalities(game):
    """Every constraint and bound as `rows @ x <= limits`."""
    forms = [(affine(c.expr), c.equality) for player in game.players for c in player.constraints]
    pairs = [
        ([sign * form.coefficients.get(name, 0) for name in game.variables], -sign * form.offset)
        for form, equality in forms
        for sign in ((1, -1) if equality else (1,))
    ]
    for unit, variable in zip(np.eye(len(game.variables)), game.variables.values()):
        pairs += [(row, end) for row, end in ((unit, variable.upper), (-unit, -variable.lower)) if end < math.inf]
    rows = np.array([row for row, _ in pairs], float).reshape(len(pairs), len(game.variables))
    return rows, np.array([limit for _, limit in pairs], float)


def vertices(game, grid=()):
    """The vertices of all constraints, for each whole value of the integer variables and of those in `grid`."""
    rows, limits = inequalities(game)
    stepped = np.array([v.integer or name in grid for name, v in game.variables.items()], bool)
    ranges = [range(int(v.lower), int(v.upper) + 1) for v, step in zip(game.variables.values(), stepped) if step]
    count, useful = int((~stepped).sum()), rows[:, ~stepped].any(axis=1).nonzero()[0]
    choices = list(itertools.combinations(useful, count))
    bases = np.array(choices, int).reshape(len(choices), count)
    bases = bases[np.abs(np.linalg.det(rows[:, ~stepped][bases])) > 1e-9]
    inverses = np.linalg.inv(rows[:, ~stepped][bases])
    found = {}
    for values in itertools.product(*ranges):
        points = np.zeros((len(bases), len(stepped)))
        points[:, stepped] = values
        points[:, ~stepped] = np.einsum("bij,bj->bi", inverses, (limits - rows[:, stepped] @ values)[bases])
        for point in points[(points @ rows.T <= limits + 1e-9).all(axis=1)]:
            found[tuple(point.round(8) + 0.0)] = dict(zip(game.variables, point.tolist()))
    return list(found.values())


def best(game, grid=(), below=math.inf):
    """The leader's least cost at a vertex that is an equilibrium; inf if none is below the given cost."""
    ranked = sorted(((cost(game.leader, point), point) for point in vertices(game, grid)), key=lambda pair: pair[0])
    return next((value for value, point in ranked if value < below and rational(game, point)), math.inf)


def rational(game, point):
    return all(
        best(game.deviation(player, point), below=cost(player, point) - 1e-6) == math.inf
        for player in reversed(game.players[1:])
    )


def is_equilibrium(game, point):
    rows, limits = inequalities(game)
    whole = all(point[name] % 1 == 0 for name, variable in game.variables.items() if variable.integer)
    return whole and (rows @ [point[name] for name in game.variables] <= limits + 1e-7).all() and rational(game, point)
