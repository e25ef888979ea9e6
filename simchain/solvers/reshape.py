"""Rewrite a game into an equivalent one that is easier to solve. Variables keep their names; new ones start with #."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from simchain.formula import ZERO, Expr, parts, rebuild, symbol, total, walk, weighted
from simchain.formula.functions import floor, step
from simchain.formula.ranges import Box, Ranges, ranges
from simchain.formula.shape import dependents, influences, is_affine, is_convex
from simchain.game import Constraint, Game, Player, Variable

NOBODY = Player("#nobody", (), ZERO)
"""Leads a game that has several first movers, or none."""


def box_of(variables: Mapping[str, Variable]) -> Box:
    return {name: (variable.lower, variable.upper) for name, variable in variables.items()}


def with_exprs(player: Player, exprs: Sequence[Expr]) -> Player:
    constraints = tuple(replace(constraint, expr=expr) for constraint, expr in zip(player.constraints, exprs[1:]))
    return replace(player, cost=exprs[0], constraints=constraints)


def rewrite(exprs: Sequence[Expr], rule: Callable[[Expr, list[Expr]], Expr | None]) -> list[Expr]:
    """Rebuild from the leaves up. `rule` gets each node and its new arguments, and may return what replaces it."""
    done: dict[Expr, Expr] = {}
    for node in walk(exprs):
        args = [done[arg] for arg in node.args]
        done[node] = rule(node, args) or (node if tuple(args) == node.args else rebuild(node, args))
    return [done[expr] for expr in exprs]


def prepared(game: Game) -> Game:
    """The game with one leader, without kinks that the bounds settle, and without players who have no say."""
    levels = [list(level) for level in (game.levels if game.leader else ((NOBODY,), *game.levels))]
    if not game.is_linear:
        box = box_of(game.variables)
        levels = [[_settled(player, box) for player in level] for level in levels]
    later: set[str] = set()
    for depth in reversed(range(1, len(levels))):
        for player in [player for player in levels[depth] if not player.variables]:
            tied = not later.isdisjoint(player.cost.symbols) and not _reply_is_unique(levels[depth + 1 :], game)
            if not later.isdisjoint(player.reads) and (
                tied or any(p.variables for level in levels[1:depth] for p in level)
            ):
                continue
            levels[depth].remove(player)
            for constraint in player.constraints:
                _hand_up(replace(constraint, name=f"{player.name}.{constraint.name}"), levels[: depth + 1])
        later.update(name for player in levels[depth] for name in player.variables)
    return Game.of(levels, game.variables)


def _reply_is_unique(levels: list[list[Player]], game: Game) -> bool:
    """Whether these last players do not affect each other, and are strictly convex, so that there are no ties."""
    players, box = [player for level in levels for player in level], box_of(game.variables)
    theirs = {name for player in players for name in player.variables}

    def strict(player: Player) -> bool:
        own = player.variables
        bowl = 1e-9 * total(symbol(name) ** 2 for name in own)
        alone = player.reads & theirs == set(own) and not any(game.variables[name].integer for name in own)
        return alone and is_convex_problem(replace(player, cost=player.cost - bowl), box)

    return all(map(strict, players))


def is_convex_problem(player: Player, box: Box) -> bool:
    own = player.variables
    return is_convex(player.cost, own, box) and all(
        is_affine(c.expr, own) if c.equality else is_convex(c.expr, own, box) for c in player.constraints
    )


def _hand_up(constraint: Constraint, levels: list[list[Player]]) -> None:
    """Leave the constraint of one who cannot choose to the last of those before it who can break it."""
    read = constraint.expr.symbols
    for level in reversed(levels[:-1]):
        takers = [index for index, player in enumerate(level) if level is levels[0] or read & set(player.variables)]
        for index in takers:
            level[index] = replace(level[index], constraints=(*level[index].constraints, constraint))
        if takers:
            return


def _settled(player: Player, box: Box) -> Player:
    found = ranges(player.exprs, box)

    def rule(node: Expr, args: list[Expr]) -> Expr | None:
        if node.op == "max":
            first, second = (found[arg] for arg in node.args)
            return args[0] if first[0] >= second[1] else args[1] if second[0] >= first[1] else None
        is_jump = node.op == "call" and node.data in (step, floor)
        return ZERO + found[node][0] if is_jump and found[node][0] == found[node][1] else None

    return with_exprs(player, rewrite(player.exprs, rule))


@dataclass
class Extras:
    """Variables that stand for parts of formulas, with the constraints that tie them to those parts."""

    owner: str
    variables: dict[str, Variable] = field(default_factory=dict)
    meanings: dict[str, Expr] = field(default_factory=dict)
    constraints: list[Constraint] = field(default_factory=list)

    def add(self, node: Expr, variable: Variable, ties: Callable[[Expr], Iterable[Expr]]) -> Expr:
        name = f"#{self.owner}.{len(self.variables)}"
        self.variables[name], self.meanings[name] = variable, node
        self.constraints += [Constraint(name, tie) for tie in ties(symbol(name))]
        return symbol(name)

    def joined(self, player: Player) -> Player:
        """The player, now also setting these variables."""
        return Player(
            player.name, (*player.variables, *self.variables), player.cost, (*player.constraints, *self.constraints)
        )


def without_kinks(player: Player, moving: Iterable[str], box: Box, extras: Extras) -> Player:
    """Replace each `max` that the player wants low, and can move, by a variable that is at least its arguments."""
    found = ranges(player.exprs, box)
    ways = influences([(player.cost, 1), *((c.expr, int(not c.equality)) for c in player.constraints)], found)
    movable = dependents(player.exprs, set(moving))

    def rule(node: Expr, args: list[Expr]) -> Expr | None:
        if node.op == "max" and ways[node] == 1 and node in movable:
            return extras.add(node, Variable(*found[node]), lambda top: [arg - top for arg in args if arg.symbols])
        return None

    return with_exprs(player, rewrite(player.exprs, rule))


def without_jumps(exprs: Sequence[Expr], found: Ranges, extras: Extras, movable: set[Expr]) -> list[Expr]:
    """Replace each movable `floor` and comparison by an integer. At the jump itself it may take either value."""

    def rule(node: Expr, args: list[Expr]) -> Expr | None:
        if node.op != "call" or node.data not in (step, floor) or node not in movable:
            return None
        whole, inner = Variable(*found[node], integer=True), args[0]
        if node.data is floor:
            return extras.add(node, whole, lambda k: [k - inner, inner - k - 1])
        return extras.add(node, whole, lambda k: [(1 - 2 * k) * inner])

    return rewrite(exprs, rule)


def lifted(game: Game) -> Game:
    """The game with every convex kink turned into constraints, which makes a convex piecewise linear game linear."""
    if game.is_linear:
        return game
    box, variables = box_of(game.variables), dict(game.variables)

    def lift(player: Player) -> Player:
        extras = Extras(player.name)
        player = extras.joined(without_kinks(player, game.variables, box, extras))
        variables.update(extras.variables)
        return player

    def relevant(player: Player) -> Player:
        movable = {name for other in (player, *game.answering(player)) for name in other.variables}
        return player if player is game.leader else replace(player, cost=portion(player.cost, movable))

    return Game.of([[lift(relevant(player)) for player in level] for level in game.levels], variables)


def portion(cost: Expr, names: set[str]) -> Expr:
    """The terms of a cost that read any of the names."""
    return weighted((weight, part) for part, weight in parts(cost)[0].items() if not names.isdisjoint(part.symbols))


def connected(items: Sequence[Iterable[str]]) -> list[list[int]]:
    """The items' positions, in groups such that items with a name in common are in the same group."""
    parent = list(range(len(items)))

    def root(index: int) -> int:
        while parent[index] != index:
            parent[index] = parent[parent[index]]
            index = parent[index]
        return index

    first: dict[str, int] = {}
    for index, names in enumerate(items):
        for name in names:
            parent[root(index)] = root(first.setdefault(name, index))
    groups: dict[int, list[int]] = {}
    for index in range(len(items)):
        groups.setdefault(root(index), []).append(index)
    return list(groups.values())


def separated(player: Player) -> list[Player]:
    """A player whom nobody answers, as independent parts. Terms of its cost that it cannot move are left out."""
    own = set(player.variables)
    ties = [*parts(player.cost)[0], *(constraint.expr for constraint in player.constraints)]
    groups = connected([*([name] for name in player.variables), *(own & tie.symbols for tie in ties)])
    pieces = [tuple(player.variables[i] for i in group if i < len(own)) for group in groups if group[0] < len(own)]
    if len(pieces) <= 1:
        return [replace(player, cost=portion(player.cost, own))]

    def binding(names: Sequence[str], first: bool) -> tuple[Constraint, ...]:
        return tuple(
            c for c in player.constraints if c.expr.symbols & set(names) or (first and not c.expr.symbols & own)
        )

    return [
        Player(f"{player.name}#{index}", names, portion(player.cost, set(names)), binding(names, not index))
        for index, names in enumerate(pieces)
    ]
