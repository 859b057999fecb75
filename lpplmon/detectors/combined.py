"""One score from several detectors."""

from dataclasses import replace
from functools import reduce
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import InputError
from lpplmon.core.settings import suggest
from lpplmon.detectors.base import BubbleDetector, JudgedFits, Readings, Windows
from lpplmon.detectors.registry import AnyDetector

_OPERATIONS = {"sum": np.add, "product": np.multiply, "min": np.minimum, "max": np.maximum}


class CombinedDetector(BubbleDetector):
    """The sum, product, least or greatest of its parts' scores. NaN in any part gives NaN.

    Its `window` is the longest of its parts'. Their scores, verdicts, details and fits are kept
    under their names.
    """

    kind: ClassVar[str] = "combined"

    parts: dict[str, AnyDetector] = Field(min_length=1)
    """The detectors to combine, or tables that describe them, by name."""
    how: Literal["sum", "product", "min", "max"] = "sum"
    """How the scores are joined. Of ones and zeros, "min" means all and "max" means any."""
    thresholds: dict[str, float] = Field(default_factory=dict)
    """A part named here counts as 1 when its score is at least this, and otherwise as 0."""
    weights: dict[str, float] = Field(default_factory=dict)
    """A part named here is multiplied by this, after any threshold."""

    @model_validator(mode="after")
    def _fits_its_parts(self) -> Self:
        for name in self.parts:
            if not name or "." in name:
                raise ValueError(f"parts: {name!r} must be a name without a full stop")
        for setting, names in (("thresholds", self.thresholds), ("weights", self.weights)):
            for name in sorted(names.keys() - self.parts.keys()):
                raise ValueError(f"{setting}: no part is {name!r}; {suggest(name, self.parts)}")
        longest = max(part.window for part in self.parts.values())
        if "window" in self.model_fields_set and self.window != longest:
            raise ValueError(f"window is the longest of the parts' ({longest}); set it on a part")
        object.__setattr__(self, "window", longest)
        return self

    def read(self, windows: Windows) -> Readings:
        terms: list[Floats] = []
        fits: list[JudgedFits] = []
        details: dict[str, Floats] = {}
        for name, part in sorted(self.parts.items()):  # the stored key ignores their order too
            readings = part.read(windows.last(part.window))
            if not isinstance(readings, Readings) or np.shape(readings.score) != (len(windows),):
                raise InputError(f"part {name!r} must return Readings with a score for each window")
            details[name] = np.asarray(readings.score, np.float64)
            details[f"{name}.verdict"] = np.asarray(readings.verdicts, np.float64)
            details |= {f"{name}.{key}": values for key, values in readings.details.items()}
            fits += [replace(judged, label=f"{name}.{judged.label}") for judged in readings.fits]
            terms.append(self._term(name, details[name]))
        return Readings(reduce(_OPERATIONS[self.how], terms), fits=tuple(fits), details=details)

    def describe(self) -> str:
        names = {"min": "least", "max": "greatest"}
        terms = ", ".join(map(self._formula, self.parts))
        meanings = " ".join(f"{name}: {part.describe()}" for name, part in self.parts.items())
        return f"The {names.get(self.how, self.how)} of {terms}. {meanings}"

    def _term(self, name: str, score: Floats) -> Floats:
        term = score >= self.thresholds[name] if name in self.thresholds else score
        return np.where(np.isfinite(score), term, np.nan) * self.weights.get(name, 1)

    def _formula(self, name: str) -> str:
        term = name
        if name in self.thresholds:
            term = f"(1 if {name} ≥ {self.thresholds[name]:g}, else 0)"
        return f"{self.weights[name]:g} × {term}" if name in self.weights else term
