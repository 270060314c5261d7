"""The one error that means "the input is at fault"."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. Each problem gives its place, its cause and a remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)

    def at(self, place: str) -> "InputError":
        """Return the same problems, each prefixed with the file or key that they concern."""
        return type(self)(*(f"{place}: {problem}" for problem in self.problems))


def suggest(unknown: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest of `known`, or else lists them."""
    choices = list(known)
    spelt = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(unknown.lower(), spelt, n=1):
        return f'Did you mean "{spelt[nearest[0]]}"?'
    return f"Choose from: {', '.join(choices)}."
