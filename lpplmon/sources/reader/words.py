"""The words of price files, in the languages of the large markets.

Letter case and accents do not count. Chinese, Japanese and Korean words also match inside longer
ones, the longest first.
"""

import unicodedata

_PLAIN_LETTERS = str.maketrans({"ı": "i", "ł": "l", "ø": "o", "æ": "ae", "đ": "d"})


def fold(text: str) -> str:
    """`text` in lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_PLAIN_LETTERS)
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


DATE = """
    date dates datetime timestamp dt dtyyyymmdd yyyymmdd tradedate tradingday datadate caldt
    dlycaldt asofdate pricedate trddt unix epoch opentime closetime
    datum handelstag stichtag zeitpunkt zeitstempel séance fecha data dato
    päivämäärä pvm tarih дата tanggal ngày ημερομηνία תאריך تاريخ التاريخ
    日期 交易日 日付 年月日 日時 取引日 基準日 날짜 일자 일시 거래일 기준일
"""
# These head dates when alone, but `Day Close` heads prices.
DAY = "day jour día giorno dag päivä день"
MONTH = "month monat mois mes mese maand månad miesiąc месяц"
YEAR = "year jahr année año anno jaar år rok год"
PERIOD = f"period week {DAY} {MONTH} {YEAR}"
TIME = """
    time hour zeit uhrzeit heure hora ora tijd tid aika czas godzina saat zaman время
    时间 時間 時刻 시간 시각
"""
SYMBOL = """
    symbol symbols ticker tickers tic sym ric secid symbole símbolo simbolo symbool sembol тикер
    代码 代碼 代號 コード 종목코드 단축코드 티커
"""
IDENTIFIER = "code isin cusip sedol permno gvkey wkn figi stkcd código codice kod код"
NAME = """
    name asset security instrument stock company pair coin fund series id item variable
    nom nombre nome naam namn navn nazwa wertpapier titre titolo hisse инструмент название
    名称 名稱 简称 銘柄 銘柄名 종목 종목명
"""
ADJUSTED = """
    adj adjusted adjclose adjustedclose closeadj adjprice adjprc
    bereinigt bereinigter splitbereinigt berichtigt berichtigter angepasst
    angepasster ajusté ajustée ajustado ajustada ajus aggiustata
    aggiustato rettificata rettificato aangepast aangepaste justerad justert justeret oikaistu
    skorygowane düzeltilmiş скорр скорректированная מתואם
    qfq hfq 复权 復權 调整 調整 還原 修正 再投資 수정 조정
"""
UNADJUSTED = "unadjusted unadj raw closeunadj unbereinigt 不复权 未复权 除权"
CLOSE = """
    close closing closeprice closingprice clsprc clspric prc prccd dlyprc dlyclose
    schluss schlusskurs schlusspreis schlussstand tagesschlusskurs clôture clot fermeture cierre
    fechamento fecho chiusura slot slotkoers sluiting slutkurs stängning stängningskurs sluttkurs
    lukkekurs lukk päätös päätöskurssi päätöshinta zamknięcie zamknięcia kapanış закрытие закрытия
    закр penutupan terakhir záró závěr závěrečný închidere закриття κλείσιμο đóng
    נעילה סגירה إغلاق الإغلاق
    收盘 收盘价 收盤 收盤價 收市 收市價 終値 引値 종가
"""
SETTLEMENT = "settle settlement 结算价 結算價"
LAST = """
    last latest lastprice ltp trdprc nav letzter zuletzt dernier último última ultimo
    laatste senast senaste siste seneste sidste viimeisin ostatnio ostatni şimdi последняя посл
    rücknahmepreis liquidative liquidativo utolsó τελευταία
    最新 最新价 现价 现值 单位净值 基準価額 現在値 현재가 기준가
"""
PRICE = """
    price prices px spot kurs preis cours prix precio cotización preço cotação prezzo quotazione
    koers prijs pris kurssi hinta cena fiyat fiyatı цена курс curs harga preţ ціна ár שער سعر
    价格 價格 股价 股價 価格 株価 가격 주가
"""
VALUE = """
    value indexvalue level rate wert stand valeur valor valore waarde värde verdi arvo wartość değer
    значение
    净值 淨值 数值 点位
"""
# Figures that are not the close, and words that make a close into another figure.
OTHER = """
    open opening high highest low lowest max min maximum minimum bid ask offer mid avg average mean
    vwap waprice prev previous pre prior preclose prevclose change chg pct percent % return returns
    ret retx log diff range spread volume vol turnover amount qty quantity shares trades traded
    count tradecount transactions openint oi interest cap marketcap mcap supply factor coefficient
    ratio yield tickvol openprice highprice lowprice openprc bidlo askhi shrout cfacpr cfacshr
    adjopen adjhigh adjlow adjvolume strike expiry expiration maturity flag flags status
    size units premium yesterday balance eps ebitda earnings inflation
    eröffnung eröffnungskurs erster hoch tief höchstkurs tiefstkurs tageshoch tagestief vortag
    volumen umsatz stücke veränderung geld brief ouverture ouv haut bas veille variation var
    apertura abertura máximo máxima mínimo mínima anterior variación variação medio médio compra
    venta venda massimo minimo precedente volumi variazione hoog laag hoogste laagste vorige
    öppning öppningskurs högsta lägsta volym omsättning åpning høy lav høyeste laveste åbning
    højeste avaus ylin alin vaihto otwarcie otwarcia najwyższy najniższy maks wolumen obrót zmiana
    açılış yüksek düşük hacim hac fark önceki открытие открытия откр макс мин максимум минимум
    объём изм изменение пред nominal номинал відкриття nyitó deschidere פתיחה افتتاح
    开盘 開盤 开市 最高 最低 前收 昨收 涨跌 漲跌 成交 交易量 换手 振幅 市值 因子 均价
    昨日 系数 係数
    始値 高値 安値 出来高 前日 売買 変化率 시가 고가 저가 거래량 거래대금 대비 등락 전일 변동
"""
# Those of the other figures that count what was traded.
VOLUME = """
    volume vol v qty quantity shares traded volumen stücke volumi volym wolumen hacim hac объём
    成交 交易量 出来高 거래량
"""
# "Stock Splits" is another figure, but "Close adjusted for splits" is a close.
SPLIT = "split splits"
EVENT = "dividend dividends div gain gains distributions dividende dividendo"
# These make another figure of a close, where any other word beside it may be a ticker.
QUALIFIERS = """
    adj adjusted unadj unadjusted raw prev previous pre prior yesterday last bid ask mid avg average
    change chg pct return ret log diff official daily local date time usd eur gbp jpy chf cny
"""
# Words that go with any heading and say nothing of the asset.
FILLER = """
    the of for and or end share capital in at per de del di da do du la le des trade trading
    observation obs daily official local utc gmt usd eur gbp jpy chf cny inr brl rub ts index
    价 價 元 円 원 股票 证券 證券 指数 指數 交易 前 后 後 經 今日
"""
# Phrases that mean other than their words do.
PHRASES = {
    r"\b(?:non|not|nicht|no|não|sin)[ _-]?(?:adj|ajust|bereinigt)\w*": "unadjusted",
    r"net[ _]asset[ _]value": "nav",
    r"^adj(?:usted)?(?=clos)": "adjusted ",
    r"market[ _]?cap\w*": "cap",
    r"last[ _]?clos(?:e|ing)\b": "raw price",  # beside another price, it is yesterday's
    r"last[ _]?traded": "last",
    r"adjustment(?=[ _]?(?:open|high|low|close|volume))": "adjusted ",
}
# Words so short that they count only as a whole heading.
ALONE = {
    "DATE": "t ds tag วันที่",
    "CLOSE": "ราคาปิด",
    "LAST": "c son 値 ล่าสุด",
    "OTHER": "o h l v n vw",
}
# The year before the first of each Japanese era.
ERAS = {"r": 2018, "令和": 2018, "h": 1988, "平成": 1988, "s": 1925, "昭和": 1925}

# A month is known by any start of its name, from three letters, that fits no other month.
MONTHS = (
    "january januar jänner janvier enero janeiro gennaio januari tammikuuta stycznia styczeń ocak"
    " января январь",
    "february februar février febrero fevereiro febbraio februari helmikuuta lutego luty şubat"
    " февраля февраль",
    "march märz maerz mrz mars marzo março maart mrt marts maaliskuuta marca marzec mart марта",
    "april avril abril aprile huhtikuuta kwietnia kwiecień nisan апреля апрель",
    "may mai mayo maio maggio mei maj toukokuuta maja mayıs мая май",
    "june juni juin junio junho giugno kesäkuuta czerwca czerwiec haziran июня июнь",
    "july juli juillet julio julho luglio heinäkuuta lipca lipiec temmuz июля июль",
    "august août agosto augustus augusti elokuuta sierpnia sierpień ağustos agustus августа",
    "september septembre septiembre setembro settembre syyskuuta września wrzesień eylül"
    " сентября сентябрь",
    "october oktober octobre octubre outubro ottobre lokakuuta października ekim октября октябрь",
    "november novembre noviembre novembro marraskuuta listopada kasım ноября ноябрь",
    "december dezember décembre diciembre dezembro dicembre desember joulukuuta grudnia grudzień"
    " aralık декабря декабрь",
)
# Words that stand in a date and change nothing: weekdays, by any start, and what joins the parts.
WEEKDAYS = """
    monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag
    freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes
    miércoles jueves viernes sábado domingo segunda terça quarta quinta sexta feira lunedì martedì
    mercoledì giovedì venerdì sabato domenica maandag dinsdag woensdag donderdag vrijdag zaterdag
    zondag måndag tisdag onsdag torsdag fredag lördag söndag pazartesi salı çarşamba perşembe cuma
    cumartesi понедельник вторник среда четверг пятница суббота воскресенье пн вт чт пт сб вс
"""
DATE_JOINS = "t m st nd rd th er of at de del den um z utc gmt г года r 年 月 日 号 년 월 일"

MISSING = """
    . .. ... - -- --- – — ? * na n/a n.a. n.a n.d. n/d n/e nd nan nat null none nil missing <na> \\n
    k.a. n.v. s/d nc n.c. н/д holiday closed 休場 停牌 休市 ー ― -/- -,- -.-
"""
CURRENCIES = "euro kr kč zł ft lei tl rs rp rm s/ fr sfr r p gbp gbx руб р 円 元 원"
