"""The `seasonsim` command."""

import io
import signal
import sys
from importlib import import_module
from pkgutil import iter_modules
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from seasonsim.cli import commands
from seasonsim.cli.console import checked_output, terminate


def _with_bare_switches(parameters: list[Any]) -> list[Any]:
    # Newer releases of typer show <bool> beside a switch, as if it took a value.
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    help="Which markets to serve and how much to order, so that a firm on a tight budget survives."
    "\n\nStart with `seasonsim init DIR`, then `seasonsim compare DIR/scenario.toml`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)

_modules = {
    each.name: import_module(f"seasonsim.cli.commands.{each.name}")
    for each in iter_modules(commands.__path__)
}
for _name in sorted(_modules, key=lambda name: _modules[name].PLACE_IN_HELP):
    _example = f"Example: `{_modules[_name].EXAMPLE}`"
    app.command(cls=_Command, epilog=_example)(getattr(_modules[_name], _name))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"seasonsim {version('seasonsim')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line."""
    # A market's name must not crash a console that has a legacy code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Leaving by an exception lets a save undo itself, and stops the workers.
    signal.signal(signal.SIGTERM, terminate)
    with checked_output():
        # Click would expand a value such as --missing "*" to the names of files.
        app(prog_name="seasonsim", windows_expand_args=False)
