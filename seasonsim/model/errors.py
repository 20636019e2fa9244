"""What seasonsim raises, and the wording that its messages share."""


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""


class PolicyError(RuntimeError):
    """A policy raised an exception or returned a plan that cannot be played."""


class ClusterError(RuntimeError):
    """The scheduler or the worker processes could not run the work."""


class SeasonsimWarning(UserWarning):
    """A fallback or a doubt that bears on a result. Results also keep these in `warnings`."""
