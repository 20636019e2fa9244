"""The starter scenario."""

from importlib.resources import files
from pathlib import Path

from seasonsim.files.writing import write_files


def init(directory: str | Path, *, force: bool = False) -> Path:
    """Write a commented starter scenario and its table of markets, for you to edit.

    Parameters
    ----------
    directory : str or path
        The folder for ``scenario.toml`` and ``markets.csv``. It is made if need be.
    force : bool, default False
        Whether to replace those files if they are already there.

    Returns
    -------
    pathlib.Path
        The path of ``scenario.toml``, which `load_scenario` reads.

    Raises
    ------
    InputError
        If either file is there already and `force` is false, or the files cannot be written.

    Examples
    --------
    >>> import seasonsim
    >>> path = seasonsim.init("demo")
    >>> sorted(file.name for file in path.parent.iterdir())
    ['markets.csv', 'scenario.toml']
    """
    contents = {
        name: (files(__name__) / name).read_bytes() for name in ("scenario.toml", "markets.csv")
    }
    return write_files(Path(directory), contents, overwrite=force)[0]
