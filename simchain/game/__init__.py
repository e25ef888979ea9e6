"""The game and its solution, as plain typed data."""

from simchain.game.model import Constraint, Game, Player, Point, Variable
from simchain.game.solution import Check, Proposal, Solution, Status, Step, Trace

__all__ = [
    "Check",
    "Constraint",
    "Game",
    "Player",
    "Point",
    "Proposal",
    "Solution",
    "Status",
    "Step",
    "Trace",
    "Variable",
]
