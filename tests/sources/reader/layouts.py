"""The same forty prices, written in the many ways that vendors, banks and brokers write them."""

import numpy as np

from tests.series import dated

_STEPS = np.random.default_rng(1).normal(0, 0.01, 40)
PRICES = dated((1234.5 * np.exp(_STEPS.cumsum())).round(2), start="2021-02-01")

_MONTHS = {
    "de": ("Februar", "März"),
    "fr": ("févr.", "mars"),
    "es": ("feb", "mar"),
    "it": ("febbraio", "marzo"),
    "nl": ("feb", "mrt"),
    "pl": ("lut", "mar"),
    "ru": ("февр.", "марта"),
    "tr": ("Şub", "Mar"),
    "fi": ("helmikuuta", "maaliskuuta"),
}


class Number(float):
    """Formats `eu` as 1.234,56, `us` as 1,234.56, `fr` as 1 234,56 and `,` as 1234,56."""

    def __format__(self, style):
        thousands, mark = {
            "": ("", "."),
            ",": ("", ","),
            "us": (",", "."),
            "eu": (".", ","),
            "fr": ("\xa0", ","),
            "ch": ("'", "."),
        }[style]
        return f"{float(self):,.2f}".translate({ord(","): thousands, ord("."): mark})


def written(header, row, footer="", newest_first=False):
    """`row` is a format of the date d, the prices o, h, l, c, and a few more."""
    closes = PRICES.to_series()
    lines = []
    for at, (day, close) in enumerate(closes.items()):
        before = closes.iloc[at - 1] + 0.25 if at else close - 1
        prices = {"o": before, "h": max(before, close) + 2, "l": min(before, close) - 2, "c": close}
        lines.append(
            row.format(
                **{key: Number(value) for key, value in prices.items()},
                **{key: names[day.month - 2] for key, names in _MONTHS.items()},
                raw=Number(close * 2),
                d=day,
                i=at,
                reiwa=day.year - 2018,
                minguo=day.year - 1911,
                buddhist=day.year + 543,
                eve=int(day.timestamp()) - 8 * 3600,
                v=1_000_000 + 7919 * (at * 37 % 41),
                epoch=int(day.timestamp()),
                serial=day.toordinal() - 693_594,
            )
        )
    lines = lines[::-1] if newest_first else lines
    return "\n".join([*([header] if header else []), *lines, footer])


ISO = "{d:%Y-%m-%d}"

# name: (text, encoding)
LAYOUTS = {
    name: (text, encoding[0] if encoding else "utf-8")
    for name, text, *encoding in [
        ("plain", written("date,close", ISO + ",{c}")),
        ("no-header", written("", ISO + ",{c}")),
        ("close-first", written("Close,Date", "{c}," + ISO)),
        ("last-close", written("Date,Price,Last Close", ISO + ",{c},{o}")),
        ("adjusted", written("Date,Close,Adj. Close**,Adj Open", ISO + ",{raw},{c},{o}")),
        ("row-numbers", written(",when,quote", "{i}," + ISO + ",{c}")),
        ("unnamed-index", written(",0", ISO + ",{c}")),
        ("r-row-names", written('"X.Open" "X.Close"', '"' + ISO + '" {o} {c}')),
        ("r-row-numbers", written('"date","close"', '"{i}",' + ISO + ",{c}")),
        (
            "quantmod",
            written("Index,X.Open,X.Close,X.Volume,X.Adjusted", ISO + ",{o},{raw},{v},{c}"),
        ),
        ("aligned", written("DATE         VALUE", ISO + "   {c}")),
        ("pipes", written("| Date | Close |\n|---|---|", "| " + ISO + " | {c} |")),
        ("sep-line", written("sep=;\nDatum;Schluss", "{d:%d.%m.%Y};{c:,}")),
        ("unicode-text", written("Date\tClose", '{d:%m/%d/%Y}\t"{c:us}"'), "utf-16"),
        ("utf-16-no-mark", written("Date\tClose", ISO + "\t{c}"), "utf-16-be"),
        ("whole-lines-quoted", written('"Date,""Close"""', '"' + ISO + ',""{c:us}"""')),
        ("space-then-quote", written('"Date", "Close"', '"' + ISO + '", "{c:us}"')),
        ("broken-heading", written('"Date \n","OPEN \n","close \n"', '"{d:%d-%b-%Y}","{o}","{c}"')),
        ("trailing-separator", written("Date;Close", ISO + ";{c};")),
        ("units-row", written("Date,Open,Close\n,USD,USD", ISO + ",{o},{c}")),
        ("total", written("Date,Close", ISO + ",{c}", "Total,99999\n\nSource: a bank, 2021, p. 4")),
        ("serials", written("Date,Close", "{serial},{c}")),
        ("serials-no-header", written("", "{serial};{c:,}")),
        ("two-digit-us", written("Date, Open, Close", "{d:%m/%d/%y}, {o}, {c}", newest_first=True)),
        ("two-digit-uk", written("Date,Close", "{d:%d/%m/%y},£{c}"), "cp1252"),
        ("two-digit-named", written("Date,Close", "{d.day}-{d:%b-%y},{c}", newest_first=True)),
        ("two-digit-year-first", written("Date,Close", "{d:%y/%m/%d},{c}")),
        ("yymmdd", written("<DATE>,<CLOSE>", "{d:%y%m%d},{c}")),
        ("ddmmyyyy", written("Date,Close", "{d:%d%m%Y},{c}")),
        ("sas", written("date,close", "{d:%d%b%Y},{c}")),
        ("long-dates", written("Date,Close", '"{d:%A, %B} {d.day}, {d.year}",{c} USD')),
        ("closing-time", written("Date,Close", "{d.month}/{d.day}/{d.year} 4:00:00 PM,{c}")),
        ("tokyo-midnight", written("Date,Close", ISO + " 00:00:00+09:00,{c}")),
        ("evening-offset", written("Date,Close", ISO + "T20:00:00-0500,{c}")),
        ("gmt", written("Gmt time,Open,Close", "{d:%d.%m.%Y} 00:00:00.000 GMT+0200,{o},{c}")),
        ("epoch-seconds", written("time,open,close,Volume MA,Plot", "{epoch},{o},{c},{v},NaN")),
        ("epoch-micro", written("", "{epoch}000000,{o},{h},{l},{c},{v},{epoch}999999")),
        ("low-high-open-close", written("", "{epoch},{l},{h},{o},{c},{v}", newest_first=True)),
        ("open-close-high-low", written("", "{epoch}000,{o},{c},{h},{l},{v}")),
        ("letters", written("v,vw,o,c,h,l,t,n", "{v},{o},{o},{c},{h},{l},{epoch}000,{i}")),
        (
            "terminal-tabs",
            written(
                "<DATE>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>",
                "{d:%Y.%m.%d}\t{o}\t{h}\t{l}\t{c}\t{v}\t0\t3",
            ),
            "utf-16",
        ),
        (
            "ticker-period-time",
            written("<TICKER>;<PER>;<DATE>;<TIME>;<CLOSE>", "SBER;D;{d:%d/%m/%y};000000;{c}"),
        ),
        (
            "numbered-headings",
            written(
                "date,1. open,4. close,5. adjusted close,7. dividend amount,8. split coefficient",
                ISO + ",{o},{raw},{c},0.0,1.0",
            ),
        ),
        (
            "research-database",
            written(
                "PERMNO,date,TICKER,COMNAM,SHRCD,BIDLO,ASKHI,PRC,VOL,RET,SHROUT,sprtrn",
                "10107,{d:%Y%m%d},XYZ,XYZ CORP,11,{l},{h},{c},{v},0.01,7500,0.002",
            ),
        ),
        (
            "statistical-codes",
            written(
                "KEY,FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,UNIT_MULT",
                "EXR.D.X,D,XXX," + ISO + ",{c},A,4,0",
            ),
        ),
        (
            "two-spellings-of-date",
            written('"DATE","TIME PERIOD","Dollar/Euro (EXR.D)"', ISO + ',"{d:%d %b %Y}","{c}"'),
        ),
        (
            "vintages",
            written(
                "realtime_start,realtime_end,date,value", "2022-01-01,2022-01-01," + ISO + ",{c}"
            ),
        ),
        (
            "central-bank-preamble",
            written(
                ";BB.D.X;BB.D.X_FLAGS\n;Goldpreis;\nEinheit;EUR;\nDezimalstellen;2;\n"
                "Stand vom;01.04.2021 16:01:02 Uhr;",
                ISO + ";{c:,};",
                ";Bemerkung: vorläufig",
            ),
            "cp1252",
        ),
        (
            "dated-preamble",
            written(
                "Security,XYZ Index\nStart Date,2/1/2021\nEnd Date,3/26/2021\nPeriod,D\n\n"
                "Date,PX_LAST,PX_VOLUME",
                "{d:%m/%d/%Y},{c},{v}",
            ),
        ),
        (
            "many-closes",
            written(
                "Date,Symbol,Series,Prev Close,Open Price,Last Price,Close Price,Average Price",
                "{d:%d-%b-%Y},XYZ,EQ,{o},{o},{h},{c},{l}",
            ),
        ),
        (
            "tickers-above-fields",
            written("Ticker,X,X\nPrice,Open,Close\nDate,,", ISO + ",{o},{c}"),
        ),
        ("fund", written("As Of,NAV per Share,Shares Outstanding", '"{d:%b %d, %Y}",{c},{v}')),
        ("swiss", written("Datum;Schlusskurs;Volumen", "{d:%d.%m.%Y};CHF {c:ch};{v}")),
        (
            "german",
            written(
                "Datum;Eröffnung;Hoch;Tief;Schlusskurs",
                "{d.day}. {de} {d.year};{o:eu};{h:eu};{l:eu};{c:eu} €",
            ),
            "cp1252",
        ),
        (
            "french",
            written(
                "Date;Ouverture;Plus haut;Clôture", "{d.day} {fr} {d.year};{o:fr};{h:fr};{c:fr}"
            ),
            "cp1252",
        ),
        (
            "spanish",
            written("Fecha;Cierre anterior;Cierre", "{d.day} de {es} de {d.year};{o:eu};{c:eu}"),
        ),
        ("italian", written("Data;Apertura;Chiusura", "{d.day} {it} {d.year};{o:,};{c:,}")),
        ("dutch", written("Datum;Hoog;Slotkoers", "{d:%d}-{nl}-{d:%y};{h:,};€ {c:eu}")),
        ("brazilian", written("Data;Abertura;Fechamento", "{d:%d/%m/%Y};R$ {o:eu};R$ {c:eu}")),
        ("swedish", written("Datum;Högsta;Stängningskurs", ISO + ";{h:fr};{c:fr} kr"), "cp1252"),
        ("finnish", written("Päivä;Ylin;Päätös", "{d.day}. {fi} {d.year};{h:,};{c:,}"), "cp1252"),
        (
            "polish",
            written("Data;Otwarcie;Zamknięcie", "{d.day} {pl} {d.year};{o:,};{c:,} zł"),
            "cp1250",
        ),
        (
            "russian",
            written("Дата;Цена открытия;Цена закрытия", "{d.day} {ru} {d.year} г.;{o:fr};{c:fr}"),
            "cp1251",
        ),
        (
            "turkish",
            written("TARİH;AÇILIŞ;KAPANIŞ;HACİM", "{d.day} {tr} {d.year};{o:eu};{c:eu};{v}"),
            "cp1254",
        ),
        (
            "japanese",
            written(
                "日付,始値,終値,調整後終値", "{d.year}年{d.month}月{d.day}日(月),{o},{raw},{c}円"
            ),
            "cp932",
        ),
        ("korean", written("일자,종가,대비,시가", '{d:%Y. %m. %d}.,"{c:us}",5,"{o:us}"'), "cp949"),
        (
            "chinese",
            written("交易日期,前收盘价,收盘价(元),成交量", "{d:%Y%m%d},{o},{c},{v}"),
            "gbk",
        ),
        ("taiwanese", written("日期,開盤價,收盤價", "{d:%Y/%m/%d},{o},{c}"), "cp950"),
        ("taiwanese-years", written("日期,收盤價", "{minguo}/{d:%m/%d},{c}"), "cp950"),
        ("japanese-era", written("基準日,終値", "R{reiwa}.{d.month}.{d.day},{c}"), "cp932"),
        ("thai", written("วันที่,ราคาเปิด,ราคาปิด", "{d:%d/%m}/{buddhist},{o},{c}")),
        ("hebrew", written("תאריך,שער נעילה מתואם,שער נעילה", ISO + ",{c},{raw}"), "cp1255"),
        ("unknown-words", written("Siku,Mwisho,Mwanzo,Juu,Chini", ISO + ",{c},{o},{h},{l}")),
        ("made-up-headings", written("V1,V2,V3,V4,V5,V6", ISO + ",{o},{h},{l},{c},{v}")),
        ("pandas-numbers", written("0,1,2,3,4,5", "{epoch}000,{o},{h},{l},{c},{v}")),
        ("adjusted-last", written("", ISO + ",{o},{h},{l},{c},{v},{c}")),
        ("two-line-headings", written(",Closing,Opening\nDate,Price,Price", ISO + ",{c},{o}")),
        *(
            (f"{close} over {other}", written(f"Date,{other},{close}", ISO + ",{raw},{c}"))
            for close, other in [
                ("Close", "Unadjusted Close"),
                ("Close", "Non-adjusted Close"),
                ("Close", "Adjusted EPS"),
                ("Close", "Inflation Adjusted Price"),
                ("Adj Close adjusted for splits and dividends", "Close adjusted for splits"),
                ("Split-adjusted price", "Price"),
                ("AdjustmentClose", "Close"),
                ("收盘价(前复权)", "收盘价(不复权)"),
                ("ADJCLOSEPRICE", "CLOSEPRICE"),
                ("經調整收市價", "收市"),
                ("Settle", "Last"),
                ("Price", "Last Size"),
                ("Price", "Closing Balance"),
                ("Net Asset Value", "Sale Price"),
                ("Last Traded Price", "Open"),
                ("Day Close", "Day High"),
                ("PriceUSD", "PriceBTC"),
            ]
        ),
        ("adjustment-factor", written("Date,Close,Adj", ISO + ",{c},1.0")),
        ("lettered-code", written("Date;Symbol;Indexvalue", ISO + ";SX5E;{c};")),
        ("month-beside-date", written("Month,Date,Close", "{d:%Y-%m}," + ISO + ",{c}")),
        ("date-in-parts", written("Year,Month,Day,Close", "{d.year},{d.month},{d.day},{c}")),
        ("day-month-year", written("Tag;Monat;Jahr;Kurs", "{d.day};{de};{d.year};{c:,}")),
        ("lost-leading-zero", written("Date,Close", "{d.day}{d:%m%Y},{c}")),
        ("dotted-clock", written("Date,Close", "{d:%d/%m/%Y} 16.00.00,{c}")),
        ("french-clock", written("Date;Cours", "{d:%d/%m/%Y} 17h35;{c:,} Euro")),
        ("date-with-offset", written("Date,Close", ISO + "+01:00,{c}")),
        ("title-over-compact-dates", written("Prices, daily", "{c};{d:%Y%m%d}", newest_first=True)),
        ("ctime", written("date,close", "{d:%a %b %d} 00:00:00 EST {d.year},{c}")),
        ("shanghai-midnight-as-epoch", written("timestamp,close", "{eve}000,{c}")),
        ("single-quotes", written("'Date','Close'", "'" + ISO + "','{c}'")),
        ("accounting", written("Date, Close ", ISO + '," $   {c:us} "')),
        ("canadian", written("Date;Clôture", ISO + ";{c:fr} $ CA")),
        ("direction-marks", written("Date,Close", "\u200e" + ISO + ",\u200f{c}")),
        ("arabic-digits", written("Date,Close", ISO + ",{c}").replace("2", "\u0662")),
        ("encoded-twice", written("Datum;Kurs", ISO + ";{c:,} €").encode().decode("cp1252")),
        ("aligned-words", written("Date          Adj Close", "{d:%b %d, %Y}  {c:us}")),
        ("aligned-title", written("Date Range: 2021 to now\n\nDATE   VALUE", ISO + "  {c}")),
        ("dates-across", PRICES.to_series().to_frame().T.to_csv()),
        ("row-per-field", written("date,field,value", f"{ISO},open,{{o}}\n{ISO},close,{{c}}")),
    ]
}
