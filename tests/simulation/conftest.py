import pytest


@pytest.fixture
def pricing():
    """The retailer answers a wholesale price w with (100 - w) / 2, so the best w is 60: profits of 800 and 400."""
    return {
        "simchain": 1,
        "hierarchy": ["manufacturer", "retailer"],
        "parameters": {"market": 100},
        "agents": {
            "manufacturer": {
                "decisions": {"wholesale": {"min": 0, "max": 100}},
                "maximize": "(wholesale - 20) * retailer.quantity",
            },
            "retailer": {
                "decisions": {"quantity": {"min": 0, "max": 100}},
                "maximize": "(market - quantity - manufacturer.wholesale) * quantity",
            },
        },
    }


@pytest.fixture
def relay():
    """Three levels cover a need of 10. Each leaves what it can to the next, which can take 4: so 2, 4 and 4."""
    return {
        "simchain": 1,
        "hierarchy": ["top", "middle", "bottom"],
        "agents": {
            "top": {"decisions": {"x": {"min": 0, "max": 10}}, "minimize": "x"},
            "middle": {"decisions": {"y": {"min": 0, "max": 4}}, "minimize": "y"},
            "bottom": {
                "decisions": {"z": {"min": 0, "max": 4}},
                "minimize": "z",
                "constraints": {"covered": "top.x + middle.y + z >= 10"},
            },
        },
    }
