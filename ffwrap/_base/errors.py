"""The exceptions that ffwrap raises on purpose."""

from collections.abc import Iterable


class Error(Exception):
    """Base class of every expected failure. `exit_status` is what the command line returns."""

    exit_status = 1


class InputError(Error, ValueError):
    """Bad input. `problems` holds one sentence for each mistake."""

    exit_status = 2

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  - ".join([f"{len(self.problems)} mistakes in the input:", *self.problems])


class SolverError(Error):
    """A solver is missing, crashed, or ran out of time."""

    exit_status = 3


class Crashed(SolverError):
    """A solver died on a signal."""


class Interrupted(SolverError):
    """A solver was told to stop from outside, as when its job is cancelled."""


class Lacking(Error):
    """A worker needs the paths `args` from the machine that has the script."""


class OutputError(Error):
    """A result could not be written, as on a full disk."""


def quoted(value: object) -> str:
    """A user's value as it is quoted in a message: escaped, and cut short if long."""
    try:
        text = repr(value)
    except ValueError:  # an integer with too many digits to print
        return "a huge number"
    return text if len(text) <= 60 else f"{text[:57]}..."


def either(names: Iterable[str]) -> str:
    return " or ".join(f'"{name}"' for name in names)


def suggestion(word: str, known: Iterable[str]) -> str:
    """' (did you mean ...?)' when one of `known` is close to `word`, else ''."""
    from difflib import get_close_matches

    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower, n=1)
    return f" (did you mean {by_lower[close[0]]}?)" if close else ""
