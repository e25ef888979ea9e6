"""Rounds, the Mesa model that plays them, and their results. Only `agents` and `model` import Mesa, which is slow."""
