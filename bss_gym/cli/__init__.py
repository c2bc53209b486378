"""The command `bss-gym`. Results go to standard output; progress, warnings and errors to standard error."""

import sys
import warnings
from importlib.metadata import entry_points
from typing import Annotated, Any

import typer

from .._util.terminal import escape_unencodable_output
from .._util.text import printable
from .._version import __version__
from ..errors import InputError, InputWarning
from .comparing import compare_command
from .describing import info_command, list_command
from .entering import leaderboard_command, submit_command, verify_command
from .importing import fetch_command, import_command
from .recording import collect_command, replay_command

BAD_INPUT, INTERRUPTED = 2, 130

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command("compare")(compare_command)
app.command("replay")(replay_command)
app.command("collect")(collect_command)
app.command("leaderboard")(leaderboard_command)
app.command("submit")(submit_command)
app.command("verify")(verify_command)
app.command("import")(import_command)
app.command("fetch")(fetch_command)
app.command("info")(info_command)
app.command("list")(list_command)
for plug_in in entry_points(group="bss_gym.commands"):
    app.command(plug_in.name)(plug_in.load())


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bss-gym {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Environments and baselines for bike-sharing operations."""


def main(arguments: list[str] | None = None) -> None:
    escape_unencodable_output()
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="bss-gym")
        except InputError as error:
            print(f"Error: {printable(str(error))}", file=sys.stderr)
            sys.exit(BAD_INPUT)
        except (KeyboardInterrupt, Exception) as error:
            if _was_interrupted(error):
                sys.exit(INTERRUPTED)
            raise


def _was_interrupted(error: BaseException | None) -> bool:
    """A library that Ctrl-C meets while it loads may raise an error of its own."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _was_interrupted(error.__context__))


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"WARNING: {printable(str(message))}", file=sys.stderr)
