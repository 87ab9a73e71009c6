"""The failures that users see, each with the exit code that reports it."""


class NwpfdError(Exception):
    """A failure whose message is meant for the user."""

    exit_code = 1


class MachineError(NwpfdError):
    """The machine failed us: a full disk, an unreachable scheduler."""


class InputError(NwpfdError):
    """Bad input. The message gives the place, the value seen and the mend."""

    exit_code = 2


class MisfitError(InputError):
    """The scheme cannot be applied to the equation."""


class SolveError(NwpfdError):
    """A step could not be completed: an iteration did not converge, or a matrix is singular."""

    exit_code = 4
