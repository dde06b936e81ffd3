"""Counts of edits, by which a compiled model knows when to look at its system again."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class _Edits:
    values: int = 0
    structure: int = 0

    def note(self, component: object, structural: bool) -> None:
        if "_in_use" in vars(component):
            self.values += 1
            self.structure += structural


edits = _Edits()
