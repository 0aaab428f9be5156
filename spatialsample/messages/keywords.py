"""Refusing a misspelt keyword, with the one that was probably meant."""

import inspect
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from functools import wraps
from typing import ParamSpec, TypeVar

from spatialsample.errors import KeywordError

P = ParamSpec("P")
R = TypeVar("R")


def checks_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Decorate a public function or method, so that a misspelt keyword suggests the right one.

    >>> @checks_keywords
    ... def draw(*, seed=None): ...
    >>> draw(sead=7)
    Traceback (most recent call last):
    spatialsample.errors.KeywordError: draw has no keyword sead. Did you mean seed?
    """
    name = function.__qualname__.removesuffix(".__init__")
    known = [keyword for keyword in inspect.signature(function).parameters if keyword != "self"]

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        refuse_unknown_keywords(name, keywords, known)
        return function(*arguments, **keywords)

    return checked


def refuse_unknown_keywords(function: str, keywords: Iterable[str], known: Collection[str]) -> None:
    """Raise a `KeywordError` at the first of the `keywords` that is not `known`."""
    for keyword in keywords:
        if keyword in known:
            continue
        near = get_close_matches(keyword.lower(), known, n=2)
        if near:
            remedy = f"Did you mean {' or '.join(near)}?"
        else:
            remedy = f"Choose among: {', '.join(known)}."
        raise KeywordError(f"{function} has no keyword {keyword}. {remedy}")
