"""The leader's problem over a set that holds every equilibrium of a two-level game, and cuts that shrink that set."""

import math

from simchain.formula import ZERO, Expr, substitute, symbol, total
from simchain.formula.calculus import gradients
from simchain.formula.ranges import always_defined
from simchain.formula.shape import is_affine, is_smooth
from simchain.game import Constraint, Game, Player, Point, Variable
from simchain.game.tolerance import FEASIBILITY
from simchain.solvers.nonlinear.scip import Program, rescaled
from simchain.solvers.reshape import box_of, is_convex_problem, lifted, portion


class Master:
    def __init__(self, game: Game, near: Point) -> None:
        """`near` is a point of typical size, for scaling."""
        self._near, self._box, self._leading = near, box_of(game.variables), game.players[0].variables
        smoother = lifted(game)
        constraints = [constraint for player in smoother.players for constraint in player.constraints]
        self.program = Program(smoother.players[0].cost, dict(smoother.variables), constraints)
        exact = [self._add_conditions(follower) for follower in smoother.players[1:]]
        self.uncertain = [follower for follower, sure in zip(game.players[1:], exact) if not sure]
        """The followers whose first-order conditions may hold at points that are not best replies."""

    def _new(self, variable: Variable) -> Expr:
        name = f"#master.{len(self.program.variables)}"
        self.program.variables[name] = variable
        return symbol(name)

    def _require(self, expr: Expr, equality: bool = False) -> None:
        self.program.constraints.append(Constraint("#master", expr, equality))

    def _add_conditions(self, follower: Player) -> bool:
        """Add first-order conditions that every best reply meets, convex or not. Says whether only those meet them.

        They are Fritz John's: the cost and the curved constraints have weights that sum to 1. Unlike the KKT
        conditions these need no constraint qualification, and without curved constraints they are the KKT conditions.
        """
        variables = self.program.variables
        names = [name for name in follower.variables if not variables[name].integer]
        rows = [c for c in follower.constraints if not c.expr.symbols.isdisjoint(names)]
        if not is_smooth(follower.exprs, names, box_of(variables)):
            return False
        if any(c.equality and not is_affine(c.expr, names) for c in rows):
            return False
        for name in names:
            bounds = {-1: variables[name].lower, 1: variables[name].upper}
            rows += [Constraint(name, side * (symbol(name) - at)) for side, at in bounds.items() if math.isfinite(at)]
        terms, curved, weights = [], [], []
        for row in rows:
            expr, straight = rescaled(row.expr, self._near), is_affine(row.expr, names)
            weight = self._new(Variable() if row.equality else Variable(0) if straight else Variable(0, 1))
            terms.append(weight * expr)
            weights.append(weight.data)
            curved += [] if straight else [weight]
            if not row.equality:
                slack = self._new(Variable(0))
                self._require(expr + slack, equality=True)
                self.program.exclusive.append((weight.data, slack.data))
        if curved:
            self._require(total(curved) - 1)
        cost = rescaled(portion(follower.cost, set(names)), self._near)
        lagrangian = (1 - total(curved)) * cost + total(terms)
        for slope in gradients([lagrangian], names)[0].values():
            self._require(slope, equality=True)
        if not curved:
            pulls = total(symbol(name) * slope for name, slope in gradients([cost], names)[0].items())
            self._untangle(pulls - substitute([total(terms)], dict.fromkeys(names, 0.0))[0], {*names, *weights})
        return len(names) == len(follower.variables) and is_convex_problem(follower, box_of(variables))

    def _untangle(self, zero: Expr, own: set[str]) -> None:
        """Add a multiple of `zero` to the cost, if that rids it of products like price times a follower's quantity.

        `zero` is the follower's duality gap, which its conditions make 0. What is left is often convex, and then the
        solver need not branch on the products.
        """
        slopes = gradients([self.program.cost, zero], self._leading)
        mixed = [dict(zip(slope, gradients(list(slope.values()), own))) for slope in slopes]
        mine, its = ({(x, y): entry for x, row in rows.items() for y, entry in row.items()} for rows in mixed)
        if mine and mine.keys() == its.keys() and not any(entry.symbols for entry in (*mine.values(), *its.values())):
            ratios = [mine[key].data / its[key].data for key in mine]
            if all(math.isclose(ratio, ratios[0], rel_tol=1e-12) for ratio in ratios):
                self.program.cost -= ratios[0] * zero

    def cut(self, follower: Player, reply: Point) -> bool:
        """Add: wherever this reply is open to the follower, it does at least as well. False if it cannot."""
        own = set(follower.variables)
        cost = portion(follower.cost, own)
        other_cost, *rows = substitute([cost, *follower.exprs[1:]], {name: reply[name] for name in own})
        if not always_defined([other_cost, *rows], self._box):
            return False
        options = [rescaled(cost - other_cost, self._near)]
        for constraint, row in zip(follower.constraints, rows):
            if row.symbols and not constraint.expr.symbols.isdisjoint(own):
                broken = rescaled(row, self._near)
                options += [FEASIBILITY - side for side in ([broken, -broken] if constraint.equality else [broken])]
        self._require_one(options)
        return True

    def _require_one(self, options: list[Expr]) -> None:
        if len(options) == 1:
            return self._require(options[0])
        chosen = ZERO
        for option in options:
            choice, slack = self._new(Variable(0, 1, integer=True)), self._new(Variable(0))
            self._require(option - slack)
            self.program.exclusive.append((choice.data, slack.data))
            chosen += choice
        return self._require(1 - chosen)
