"""Figures, the replay page and the live server."""
