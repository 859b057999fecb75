"""The figures printed by Lin, Ren & Sornette (2009).

"A Consistent Model of 'Explosive' Financial Bubbles With Mean-Reversing Residuals", version of
1 May 2009. They are for comparison; only dates and the held parameters enter our own figures.
"""

from typing import NamedTuple

HISTORY = "1950-01-03", "2008-11-21"
BEFORE_1987 = "1984-01-03", "1987-09-30"

# Tables 1 and 2: the share meeting the conditions; the unit-root columns at 1% and at 0.1%, which
# are the same for both tests; and the share that qualifies.
GARCH_PATHS = 1000
GARCH_SHARES = {"750-1500": (0.002, 0.941, 0.728, 0.002), "1500": (0.001, 0.938, 0.727, 0.001)}
SLIDING = {25: (563, (0.0249, 0.9645, 0.6927, 0.0249)), 50: (282, (0.0284, 0.9681, 0.7092, 0.0284))}

# Table 3, as printed: some dates are not trading days, or are not 750 rows apart.
BUBBLE_WINDOWS = (
    ("1984-05-07", "1987-04-24"),
    ("1984-06-12", "1987-06-01"),
    ("1984-06-18", "1987-07-07"),
    ("1991-03-15", "1994-02-16"),
    ("1994-03-25", "1997-03-13"),
    ("1994-05-03", "1997-04-18"),
    ("1994-06-08", "1997-05-23"),
    ("1994-07-14", "1997-06-30"),
    ("1994-09-23", "1997-09-10"),
    ("1994-10-28", "1997-10-15"),
    ("1995-04-28", "1998-04-11"),
    ("1995-06-05", "1998-05-15"),
    ("1995-06-11", "1998-06-21"),
    ("1996-09-16", "1999-09-30"),
)

# Table 4: from each first start, the windows and those that meet the conditions.
SHRINKING = {
    "1980-01-02": (242, 43),
    "1983-01-03": (90, 43),
    "1983-09-01": (57, 42),
    "1983-12-01": (44, 43),
    "1984-03-01": (32, 32),
}

# Table 5 and the caption of Figure 1.
RESIDUALS_1987 = {"alpha": 0.029, "alpha_se": 0.0077, "df": -3.789, "pp": -4.008}
PACF_1987 = 0.9709

# Section 4: the 2.5% and 97.5% points of 100 Monte Carlo estimates. JLS has no printed figure.
LOG_MARGINAL_LIKELIHOOD = {
    "bs": (3169.808, 3170.097),
    "pl": (3175.520, 3178.425),
    "lppl": (3173.546, 3176.983),
}


class Bubble(NamedTuple):
    """A row of Tables 6 and 7. B and phi are left out: theirs count calendar days."""

    asset: str
    start: str
    end: str
    tc: str
    beta: float
    omega: float
    C: float
    pp: float
    df: float
    alpha: float
    schwarz: int
    hannan_quinn: int


# fmt: off
BUBBLES = {
    "S&P 500 1998": Bubble("sp500", "1991-01-03", "1998-04-30", "1998-07-11",
                           0.3795, 6.3787, 0.7820, -4.454, -4.594, 0.022, 1, 1),
    "FTSE 100": Bubble("ftse100", "1994-06-01", "1998-05-30", "1998-08-26",
                       0.4022, 12.1644, 0.8076, -4.731, -4.893, 0.045, 1, 1),
    "Hang Seng": Bubble("hsi", "1995-01-03", "1997-07-31", "1997-10-28",
                        0.7443, 7.4117, 0.7955, -3.756, -3.482, 0.041, 1, 3),
    "Nasdaq": Bubble("nasdaq", "1997-04-01", "2000-02-28", "2000-05-27",
                     0.1724, 7.3788, 0.9745, -3.849, -3.759, 0.037, 1, 1),
    "S&P 500 2007": Bubble("sp500", "2004-12-01", "2007-07-15", "2007-10-26",
                           0.1811, 12.9712, -0.8884, -4.000, -4.229, 0.053, 1, 1),
    "SSEC": Bubble("ssec", "2006-02-01", "2007-10-31", "2008-01-23",
                   0.9050, 7.3538, -0.6277, -3.932, -3.808, 0.064, 1, 1),
    "SZSC": Bubble("szsc", "2006-02-01", "2007-10-31", "2007-12-14",
                   0.8259, 6.3039, 0.7344, -3.111, -2.960, 0.041, 1, 1),
}
# fmt: on
