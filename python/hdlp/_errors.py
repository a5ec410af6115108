"""Exceptions and warnings."""

import os
import sys
import warnings
from collections.abc import Iterable

_PACKAGE = os.path.dirname(__file__) + os.sep
_MOST_WARNINGS = 40


class HdlpError(ValueError):
    """A mistake in the keywords, the spec or the data. Its text says where, what and what to do.

    Attributes:
        keyword: The keyword at fault, if there is one.
        hint: What to do.
    """

    __module__ = "hdlp"

    def __init__(self, text: str, keyword: str | None = None, hint: str | None = None) -> None:
        super().__init__(text)
        self.keyword = keyword
        self.hint = hint


class VerificationError(HdlpError):
    """The results differ from the lock file or from published figures, or data are missing."""

    __module__ = "hdlp"


class InternalError(RuntimeError):
    """A bug in hdlp. The interpreter is unharmed."""

    __module__ = "hdlp"


class HdlpWarning(UserWarning):
    """Something about the results is doubtful."""

    __module__ = "hdlp"


class AssumptionWarning(HdlpWarning):
    """The data left something open, and hdlp says what it assumed."""

    __module__ = "hdlp"


def refusal(problem: str, keyword: str, hint: str) -> HdlpError:
    """An error in the form that the engine gives its own."""
    return HdlpError(f"{problem}\n  --> keyword `{keyword}`\n  help: {hint}", keyword, hint)


def warn(texts: Iterable[str], category: type[HdlpWarning] = HdlpWarning) -> None:
    """Warn at the user's own line, and only count what is beyond the first few dozen."""
    shown = list(texts)
    if len(shown) > _MOST_WARNINGS:
        shown[_MOST_WARNINGS:] = [f"and {len(shown) - _MOST_WARNINGS} more, in `.warnings`"]

    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    for text in shown:
        warnings.warn(text, category, stacklevel=level)
