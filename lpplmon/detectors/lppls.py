"""The confidence indicators of the Python package `lppls`, from our own fits."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field

from lpplmon.core.identity.filing import Filed
from lpplmon.detectors.base import Readings, Windows
from lpplmon.detectors.confidence import ConfidenceDetector, passes_but_for_sign
from lpplmon.model.lppl.box import MAX_ROWS, MIN_ROWS, SearchBox
from lpplmon.model.lppl.conditions import Conditions, Filter

# That package searches without bounds. This box reaches past the filter wherever it can, and the
# filter's beta starts just inside it, so that a fit which wants to leave the box is rejected.
_BOX = SearchBox(tc=(0, 1), beta=(0.001, 2), omega=(1, 25))
_FILTER = Filter(tc=(0, 0.5), beta=(0.002, 1), omega=(2, 15), min_oscillations=2.5, min_damping=0.5)


def _amending(default: SearchBox | Conditions) -> BeforeValidator:
    """Lets a table give only the keys in which it differs from the default."""
    given: dict[str, Any] = default.model_dump(exclude_unset=True)
    return BeforeValidator(lambda table: given | table if isinstance(table, dict) else table)


class LPPLSDetector(ConfidenceDetector):
    """The nested windows and filter of the `lppls` package, with its two confidences.

    The details `positive` and `negative` are the shares that qualify among the fits of each sign,
    or 0 where no fit has that sign. The score is the one that `sign` names.
    """

    kind: ClassVar[str] = "lppls"
    bands: ClassVar[None] = None  # type: ignore[misc]

    window: int = Field(80, ge=MIN_ROWS, le=MAX_ROWS)
    """Rows in the longest window: `window_size` in that package."""
    shortest: int = Field(21, ge=MIN_ROWS)
    """No window has fewer rows: one more than that package's `smallest_window_size`."""
    stride: int = Field(2, ge=1)
    """Rows between window lengths: that package's `inner_increment`."""
    search: Annotated[SearchBox, _amending(_BOX), Filed("SearchBox", "tc beta omega")] = _BOX
    """Where each best fit is sought. Keys that are left out keep their defaults."""
    filter: Annotated[Conditions, _amending(_FILTER)] = _FILTER
    """What a fit must meet. Keys that are left out keep their defaults."""

    def read(self, windows: Windows) -> Readings:
        fits = self._nested_fits(windows)
        passed = np.array([passes_but_for_sign(judged) for judged in fits])
        b = np.array([judged.fits.B for judged in fits])
        shares = {
            sign: (passed & signed).sum(axis=0) / np.maximum(signed.sum(axis=0), 1)
            for sign, signed in (("positive", b > 0), ("negative", b < 0))
        }
        return Readings(shares[self.sign], fits=fits, details=shares)

    def describe(self) -> str:
        moving = "rising" if self.sign == "positive" else "falling"
        return (
            f"Among the {moving} LPPL fits of {self._scales()}, the share that qualify as a "
            f"{self.sign} bubble."
        )
