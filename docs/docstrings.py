"""Gives mkdocstrings the docstrings as `help()` has them."""

import inspect

import griffe


class CompletedDocstrings(griffe.Extension):
    """The options of an estimate are declared once, and added to each docstring on import."""

    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        if func.docstring and "**options" in func.docstring.value:
            func.docstring.value = inspect.getdoc(griffe.dynamic_import(func.path))
