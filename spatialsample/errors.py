"""The exceptions and the warning that users may catch."""

from spatialsample._terminal import printable


class SpatialSampleError(Exception):
    """A mistake that the user can mend. The message names the place and the remedy.

    Every other error of the package is a kind of this one.

    Examples
    --------
    >>> try:
    ...     ss.Simple(n=0)
    ... except ss.SpatialSampleError as error:
    ...     print(error)
    n= cannot be 0. Give a whole number, 1 or more.
    """

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(SpatialSampleError):
    """A layer, table or option cannot be used as given.

    Examples
    --------
    >>> ss.read_frame("no-such-layer.shp")
    Traceback (most recent call last):
    spatialsample.errors.InputError: There is no file no-such-layer.shp. ...
    """


class KeywordError(InputError, TypeError):
    """A call has a keyword that the function lacks. Python's own error for that is a TypeError."""


class DesignError(SpatialSampleError):
    """The design does not fit the frame, or cannot have given the sample.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> ss.Simple(n=301).draw(frame, seed=1)
    Traceback (most recent call last):
    spatialsample.errors.DesignError: ...
    """


class ReturnsError(SpatialSampleError):
    """Field returns were refused, and none of them was recorded.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> sample = ss.Simple(n=5).draw(frame, seed=1, measure="cattle")
    >>> sample.record(pd.DataFrame({"id": ["no such village"], "cattle": [12]}))
    Traceback (most recent call last):
    spatialsample.errors.ReturnsError: ...
    """


class EstimateError(SpatialSampleError):
    """The recorded values do not allow the estimate.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> ss.Simple(n=5).draw(frame, seed=1, measure="cattle").estimate("cattle")
    Traceback (most recent call last):
    spatialsample.errors.EstimateError: The estimate must wait: visits are pending ...
    """


class FolderError(SpatialSampleError):
    """A survey folder cannot be read or written.

    Examples
    --------
    >>> ss.load("no-such-folder")
    Traceback (most recent call last):
    spatialsample.errors.FolderError: no-such-folder is not a survey folder: ...
    """


class SpatialSampleWarning(UserWarning):
    """Something was repaired, assumed or left out, and the user should know.

    The command line prints these as notes.

    Examples
    --------
    >>> import warnings
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> with warnings.catch_warnings(action="ignore", category=ss.SpatialSampleWarning):
    ...     sample = ss.Simple(n=5).draw(frame)  # would say which seed it made
    """
