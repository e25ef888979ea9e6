"""Rounds, the Mesa model that plays them, and their results. Solving one round does not import Mesa, which is slow."""
