"""Quick strategies that fire often, and a way to compare stores."""

from pandas.testing import assert_frame_equal

from lpplmon.alarms.alarm import Alarm
from lpplmon.detectors.base import BubbleDetector, Readings
from lpplmon.detectors.lppl import LPPLDetector
from lpplmon.strategy import Strategy

LOOSE = LPPLDetector(window=60, conditions={"beta": (0.01, 1.2), "omega": (2, 25), "max_c": 30})
STICKY = Strategy(name="sticky", detector=LOOSE, alarm=Alarm(confirm_raise=2, confirm_clear=3))

STICKY_TOML = """
[detector]
window = 60
conditions = { beta = [0.01, 1.2], omega = [2, 25], max_c = 30 }
[alarm]
confirm_raise = 2
confirm_clear = 3
"""


class Gain(BubbleDetector):
    window: int = 20

    def read(self, windows):
        return Readings(windows.log_prices[:, -1] - windows.log_prices[:, 0])


class Loss(Gain):
    sign: str = "negative"

    def read(self, windows):
        return Readings(-super().read(windows).score)


def assert_same_history(one, other):
    for table in ("fits", "readings", "alarms"):
        assert_frame_equal(getattr(one, table)(), getattr(other, table)(), check_exact=True)
