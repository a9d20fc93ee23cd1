"""Results that are kept for as long as the immutable object that they were worked out from."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    @cached_property
    def _derived(self) -> dict[Hashable, Any]:
        return {}

    def derived(self, build: Callable[..., T], *options: Hashable) -> T:
        """`build(self, *options)`, worked out once."""
        key = (build, options)
        if key not in self._derived:
            self._derived.setdefault(key, build(self, *options))
        found: T = self._derived[key]
        return found
