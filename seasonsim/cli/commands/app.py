"""`seasonsim app`."""

import signal
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seasonsim.cli.console import plain_errors, tell, terminate
from seasonsim.model.errors import InputError

PLACE_IN_HELP = 5
EXAMPLE = "seasonsim app jackets"


@plain_errors()
def app(
    scenario: Annotated[
        Path | None,
        Argument(
            metavar="[SCENARIO]", help="A scenario to work on a copy of. It is never changed."
        ),
    ] = None,
    port: Annotated[
        int,
        Option(min=0, max=65535, metavar="N", show_default=False, help="By default, a free one."),
    ] = 0,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Print the address, but do not open it.")
    ] = False,
    data: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where to keep your firms; by default your data folder."),
    ] = None,
) -> None:
    """Go from a sales file to a decision in your browser."""
    if not all(map(find_spec, ("starlette", "uvicorn", "python_multipart", "platformdirs"))):
        raise InputError(
            'the app needs an extra. In seasonsim\'s folder, run: pip install ".[app]"'
        )
    from seasonsim.app.web.server import serve

    def announce(address: str) -> None:
        print(address, flush=True)
        tell("Open that address in a browser. Ctrl-C stops the app, and your work is kept.")

    # Closing the terminal should stop the workers too.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, terminate)
    with suppress(KeyboardInterrupt):
        serve(scenario, port, not no_browser, announce, data)
