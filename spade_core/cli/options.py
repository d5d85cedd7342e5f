"""The arguments and options that the commands share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from spade_core.basics.errors import SettingsError
from spade_core.basics.threads import MOST_JOBS
from spade_core.basics.typed import folded, number_in
from spade_core.cli.wildcards import expand_inputs
from spade_core.settings.file import Setup, load_setup
from spade_core.settings.methods import (
    DEFAULT_METHOD,
    DEFAULT_PRESET,
    METHODS,
    PRESETS,
    make_settings,
)
from spade_core.settings.overrides import KIND, SENSITIVITY, Overrides
from spade_core.settings.parameters import PARAMETERS, Parameter

Command = TypeVar("Command", bound=Callable[..., Any])

# Click checks nothing of a path: one bad file fails alone, with our message and status 1.
ANY_PATH = click.Path(readable=False, path_type=Path)

_DETECTION = ("upper", "lower", "kind", "sensitivity")
_SUIT_ANY_METHOD = ("method", "preset", "max_rise", "kind", "sensitivity")

json_option = click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
track_option = click.option(
    "--track",
    type=click.IntRange(1),
    metavar="N",
    help="The sound track, counted from 1.  [default: the first; into a video, every clipped one]",
)


class Word(click.Choice[str]):
    """One of some words, in any case and with any spaces around it."""

    def normalize_choice(self, choice: object, ctx: click.Context | None) -> str:
        return folded(str(choice))


class Amount(click.types.StringParamType):
    """A number in a range, with or without its unit, as in -1dBTP or 192k."""

    name = "number"

    def __init__(self, limits: tuple[float, float], *units: str) -> None:
        self._limits, self._units = limits, units

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text, (lowest, highest) = folded(str(value)), self._limits
        unit = next((unit for unit in map(folded, self._units) if text.endswith(unit)), "")
        number = number_in(text.removesuffix(unit))
        if number is None or not lowest <= number <= highest:
            self.fail(f"Give a number from {lowest:g} to {highest:g} {self._units[0]}.", param, ctx)
        return type(lowest)(number)


def files_argument(metavar: str) -> Callable[[Command], Command]:
    return click.argument(
        "files",
        nargs=-1,
        required=True,
        type=ANY_PATH,
        metavar=metavar,
        callback=lambda context, parameter, paths: expand_inputs(paths),
    )


def solver_options(command: Command) -> Command:
    """Add --method, --preset, --settings, --jobs and a flag for each declared parameter."""
    options = [
        click.option(
            "--method",
            type=Word(list(METHODS)),
            help=" ".join(f"{name}: {method.help}" for name, method in METHODS.items())
            + f"  [default: {DEFAULT_METHOD}]",
        ),
        click.option(
            "--preset",
            type=Word(list(PRESETS)),
            help=" ".join(f"{name}: {text}" for name, text in PRESETS.items())
            + f"  [default: {DEFAULT_PRESET}]",
        ),
        click.option(
            "--settings",
            "settings_file",
            type=ANY_PATH,
            metavar="FILE",
            help="Settings saved from the window. Flags go before what it says.",
        ),
        click.option(
            "--jobs",
            type=click.IntRange(1, MOST_JOBS),
            metavar="N",
            help="Worker threads; every core by default. The result is the same.",
        ),
        *(_parameter_option(name, parameter) for name, parameter in PARAMETERS.items()),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _parameter_option(name: str, parameter: Parameter) -> Callable[[Command], Command]:
    return click.option(
        f"--{name.replace('_', '-')}",
        metavar="VALUE" if parameter.choices else "NUMBER",
        help=f"{parameter.help} [{parameter.allowed}]",
    )


def detection_options(command: Command) -> Command:
    """Add --kind and --sensitivity."""
    return _parameter_option("kind", KIND)(_parameter_option("sensitivity", SENSITIVITY)(command))


def setup_from(options: dict[str, Any]) -> Setup:
    """What the flags of `solver_options` and `detection_options` ask for, with any levels."""
    given = {name: value for name, value in options.items() if value is not None}
    with wrong_call():
        if "settings_file" in given:
            saved = load_setup(given.pop("settings_file")).as_dict()
            # The file's parameters belong to its own method and preset.
            if any(given.get(name, saved[name]) != saved[name] for name in ("method", "preset")):
                saved = {name: saved[name] for name in _SUIT_ANY_METHOD}
            given = saved | given
        detection = {name: given.pop(name) for name in _DETECTION if name in given}
        return Setup(make_settings(**given), Overrides.parse(**detection))


@contextmanager
def wrong_call() -> Iterator[None]:
    """Report a `SettingsError` as a wrong call, with status 2."""
    try:
        yield
    except SettingsError as error:
        raise click.UsageError(str(error)) from None
