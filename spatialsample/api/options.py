"""Giving a method the keywords of `EstimateOptions`: in its signature, its help and its checks."""

import inspect
import re
import textwrap
from collections.abc import Callable, Collection
from dataclasses import fields
from functools import wraps
from typing import Any, TypeVar, cast

from spatialsample.errors import InputError
from spatialsample.messages.keywords import refuse_unknown_keywords
from spatialsample.messages.options import option
from spatialsample.survey.estimate_options import ESTIMATE_PARAMETERS, EstimateOptions

Function = TypeVar("Function", bound=Callable[..., Any])

#: The entry `**options` of a docstring's Parameters, with its indented description.
_OPTIONS_ENTRY = re.compile(r"^\*\*options\n(?:    .*\n)+", re.MULTILINE)


def takes_estimate_options(*, without: Collection[str] = ()) -> Callable[[Function], Function]:
    """Decorate a method that ends in `**options: Unpack[EstimateKeywords]`.

    `help` and a notebook's completion then show each option by name. A misspelt one is refused,
    and so is any of those that the method is `without`.
    """
    offered = [name for name in ESTIMATE_PARAMETERS if name not in without]

    def decorate(method: Function) -> Function:
        signature = _signature_with(method, offered)
        known = [name for name in signature.parameters if name != "self"]

        @wraps(method)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name in without:
                if keywords.pop(name, None) is not None:
                    raise InputError(f"{option(name)} is not for {method.__name__}. Leave it out.")
            refuse_unknown_keywords(method.__qualname__, keywords, known)
            return method(*arguments, **keywords)

        vars(checked)["__signature__"] = signature
        entries = "".join(map(_docstring_entry, offered))
        checked.__doc__ = _OPTIONS_ENTRY.sub(lambda _: entries, inspect.getdoc(method) or "")
        return cast(Function, checked)

    return decorate


def _signature_with(method: Callable[..., Any], offered: list[str]) -> inspect.Signature:
    """The method's signature, with a keyword for each option in place of `**options`."""
    signature = inspect.signature(method)
    *parameters, _ = signature.parameters.values()
    for field in fields(EstimateOptions):
        if field.name in offered:
            keyword = inspect.Parameter(
                field.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=field.default,
                annotation=field.type,
            )
            parameters.append(keyword)
    return signature.replace(parameters=parameters)


def _docstring_entry(name: str) -> str:
    declared = ESTIMATE_PARAMETERS[name]
    description = declared.help
    if declared.choices:
        choices = ", ".join(f'"{choice}"' for choice in declared.choices)
        description += f" One of {choices}."
    wrapped = textwrap.fill(
        description, 92, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
    )
    return f"{name}\n{wrapped}\n"
