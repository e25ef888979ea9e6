"""The exceptions that simchain raises. `SimchainError` is the root of them all."""


class SimchainError(Exception):
    """Something that simchain can explain to its user."""


class InputError(SimchainError, ValueError):
    """Bad input. Each of `problems` is one independent mistake, written as `place: cause`."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)
