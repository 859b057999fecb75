"""The detectors that a strategy file can name by `type`."""

from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny

from lpplmon.core.plugins import build
from lpplmon.detectors.base import BubbleDetector

BUILT_IN = {
    "lppl": "lpplmon.detectors.lppl:LPPLDetector",
    "adaptive": "lpplmon.detectors.adaptive:AdaptiveDetector",
    "calibrated": "lpplmon.detectors.calibrated:CalibratedDetector",
    "runup-lppl": "lpplmon.detectors.default:DefaultDetector",
    "confidence": "lpplmon.detectors.confidence:ConfidenceDetector",
    "lppls": "lpplmon.detectors.lppls:LPPLSDetector",
    "trust": "lpplmon.detectors.trust:TrustDetector",
    "bsadf": "lpplmon.detectors.bsadf:BSADFDetector",
    "runup": "lpplmon.detectors.runup:RunUpDetector",
    "combined": "lpplmon.detectors.combined:CombinedDetector",
}

AnyDetector = Annotated[
    SerializeAsAny[BubbleDetector],
    BeforeValidator(lambda table: build(table, BubbleDetector, BUILT_IN)),
]
"""A settings field that takes a detector, or a table that describes one."""
