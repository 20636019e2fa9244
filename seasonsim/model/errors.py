"""The errors and the warning that seasonsim raises."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seasonsim.model.notices import Notice


class InputError(ValueError):
    """A setting, an argument or a file cannot be used, or an output cannot be written.

    The message names the place, the cause and the remedy. It is a `ValueError`.
    """


class PolicyError(RuntimeError):
    """A policy raised an exception, or returned a plan that cannot be played.

    The message names the policy, the season and, where it is known, the line of your code. The
    original exception is chained to this one. It is a `RuntimeError`.
    """


class ClusterError(RuntimeError):
    """A Dask cluster or the local worker processes could not run the work.

    For instance, the scheduler does not answer or has no workers, a worker has other versions of
    the libraries, or workers keep dying. It is a `RuntimeError`.
    """


class SeasonsimWarning(UserWarning):
    """The work went on, but with a fallback, an assumption or a doubt that you should know of.

    A result also keeps the text of its own warnings in `warnings`. To silence them all, call
    ``warnings.simplefilter("ignore", seasonsim.SeasonsimWarning)``. Its `notice` is the same
    warning as a `Notice`.
    """

    notice: "Notice | None" = None
