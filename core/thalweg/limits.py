"""Bounds on a problem's size, checked before anything is allocated."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Limits:
    max_depth: int = 200
    max_variables: int = 2_000_000
    max_terms: int = 50_000_000


DEFAULT_LIMITS = Limits()
