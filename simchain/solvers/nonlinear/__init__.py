"""Proofs for nonlinear games of one and two levels."""

from simchain.solvers.nonlinear.cutting import cut_down, refusal

__all__ = ["cut_down", "refusal"]
