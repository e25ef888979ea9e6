"""Short ways to write a game and to read its answer."""


def agent(sense, objective, *constraints, **decisions):
    """A decision is given as (min, max) or (min, max, type)."""
    keys = ("min", "max", "type")
    bounds = {name: {k: v for k, v in zip(keys, given) if v is not None} for name, given in decisions.items()}
    return {"decisions": bounds, sense: objective, "constraints": list(constraints)}


def decisions(result):
    return [value for entry in result["agents"].values() for value in entry["decisions"].values()]
