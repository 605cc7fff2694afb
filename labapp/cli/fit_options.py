"""The flags of a fit's options, made from their declaration in `FitOptions`."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from labapp.pipeline.options import FitOptions, offered_in
from labapp.settings.option import SWITCH, Option, Use

Command = Callable[..., None]


def with_fit_options(use: Use) -> Callable[[Command], Command]:
    """Return a decorator for a command that has the parameter `options: FitOptions`.

    Typer then sees one flag for each option that is offered for this use, and the command gets
    their values together.
    """
    offered = offered_in(use)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_flags(**arguments: Any) -> None:
            values = {name: _value(option, arguments.pop(name)) for name, option in offered.items()}
            command(options=FitOptions(**values), **arguments)

        parameters = []
        for own in inspect.signature(command).parameters.values():
            if own.name == "options":
                parameters += [_parameter(name, option) for name, option in offered.items()]
            else:
                parameters.append(own.replace(kind=own.KEYWORD_ONLY))
        # Typer reads both of these.
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {one.name: one.annotation for one in parameters}
        return with_flags

    return decorate


def _parameter(name: str, option: Option) -> inspect.Parameter:
    """Return the parameter from which Typer makes the option's flag."""
    metavar = None
    if option.kind is not SWITCH:
        metavar = option.example or option.unit.upper() or "|".join(option.choices)
    flag = typer.Option(option.flag, metavar=metavar, help=option.help)
    annotation = Annotated[option.kind.typed_as | None, flag]  # type: ignore[name-defined]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _value(option: Option, given: Any) -> Any:
    """Return the option's value from what Typer gives, which has read numbers and switches."""
    if given is None or isinstance(given, float | bool):
        return given
    return option.kind.parse(str(given))
