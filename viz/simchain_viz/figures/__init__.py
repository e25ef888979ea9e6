"""Figures for papers and notebooks. Each function draws on the given `ax`, or on a new one, and returns it."""
