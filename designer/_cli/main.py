"""The `designer` command."""

import io
import sys
from typing import Annotated

import typer

from designer._cli import build, convex, files, hardware
from designer._errors import DesignerError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    files.init,
    build.build,
    hardware.verify,
    hardware.synth,
    convex.design,
    convex.tradeoff,
    files.inspect,
    files.export,
):
    app.command()(command)


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"designer {version('filter-designer')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """From a filter specification to verified multiplierless hardware.

    \b
    designer init
    designer build --target verilog --verify
    designer build taps.coe --out core
    """


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 when no design or a mismatch is found, and 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="designer")
    except DesignerError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
