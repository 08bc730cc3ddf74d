"""Keywords, as the texts that the command's tables of options take."""

import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from . import _core

Settings = list[tuple[str, list[str]]]


def require_known(job: str, keywords: Iterable[str], others: Collection[str] = ()) -> None:
    for keyword in keywords:
        if keyword not in _core.options[job] and keyword not in others:
            raise TypeError(f"unexpected keyword argument {keyword!r}")


def texts(value: Any) -> list[str]:
    """One for each entry of a sequence or an array, however nested."""
    if isinstance(value, str | os.PathLike):
        return [os.fspath(value)]
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [text for entry in value for text in texts(entry)]
    return [str(value).lower() if value is None or isinstance(value, bool) else str(value)]


def settings_of(job: str, options: Mapping[str, Any]) -> Settings:
    """None, and whatever is empty, leave an option at its default."""
    require_known(job, options)
    given = [(key, texts(value)) for key, value in options.items() if value is not None]
    return [(key, values) for key, values in given if values not in ([], [""])]
