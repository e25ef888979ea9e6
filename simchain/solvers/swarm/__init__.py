"""Particle swarm solvers."""

from simchain.solvers.swarm.variants import BPSO, IBPSO, PSO, CompromisePSO, StretchingPSO

__all__ = ["BPSO", "IBPSO", "PSO", "CompromisePSO", "StretchingPSO"]
