"""Symmetric factorizations with inertia, dense or sparse, on patterns that are fixed once."""

from thalweg.linalg.base import Factorization, Inertia
from thalweg.linalg.choice import factorization
from thalweg.linalg.kkt import KktSystem

__all__ = ["Factorization", "Inertia", "KktSystem", "factorization"]
