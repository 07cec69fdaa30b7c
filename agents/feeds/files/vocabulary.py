"""What column headers mean, in the field's words and in the common languages.

Each list begins with the best match.
"""

from enum import IntEnum, auto

from agents.feeds.files import east_asian_words as east
from agents.feeds.notation.words import phrases


class Role(IntEnum):
    """Of the roles from `PNL` to `VALUE`, a file's first one is read."""

    PNL = auto()
    RETURN = auto()
    LOG_RETURN = auto()
    ADJUSTED = auto()
    CLOSE = auto()
    PRICE = auto()
    CHANGE = auto()
    LEVEL = auto()
    VALUE = auto()
    VAR = auto()
    VAR_20D = auto()
    """A fund's 20-day VaR, which is held to its limit and is not backtested."""
    ES = auto()
    HYPOTHETICAL = auto()
    RISK_THEORETICAL = auto()
    DATE = auto()
    SERIES = auto()
    QUOTE = auto()
    """A price other than the close."""
    ASIDE = auto()
    """Known, and never a series: volumes, running totals, flags."""
    UNKNOWN = auto()


AT_A_LEVEL = (Role.VAR, Role.VAR_20D, Role.ES)
"""The roles that have a confidence level."""
FORECASTS = (*AT_A_LEVEL, Role.HYPOTHETICAL, Role.RISK_THEORETICAL)
"""The roles that travel beside a value."""

WORDS: dict[Role, tuple[str, ...]] = {
    Role.PNL: phrases(
        "pnl, pl, p l, p and l, p n l, apl, profit and loss, profit loss, profit, gain loss, guv, g v, "
        "gewinn verlust, gewinn und verlust, gewinn, ergebnis, résultat, resultado, risultato, resultaat, "
        "pyg, " + east.PNL
    ),
    Role.RETURN: phrases(
        "return, returns, ret, rets, pct change, rendite, renditen, tagesrendite, rendement, rendements, "
        "rentabilité, rendimiento, rentabilidad, retorno, rendimento, rentabilidade, avkastning, afkast, "
        "tuotto, stopa zwrotu, доходность, getiri, dlyret, " + east.RETURN
    ),
    Role.LOG_RETURN: phrases(
        "log return, log returns, logreturn, logreturns, log ret, logret, ln return, return log, "
        "logarithmic return, log rendite, logrendite, stetige rendite, rendement logarithmique, "
        + east.LOG_RETURN
    ),
    Role.ADJUSTED: phrases(
        "adj close, adjusted close, adjclose, adjustedclose, close adj, close adjusted, closeadj, adjusted, "
        "adj price, adjusted price, adjusted closing price, total return index, return index, bereinigt, "
        "bereinigter, ajusté, ajustée, ajustado, ajus, aggiustata, rettificata, aangepaste, " + east.ADJUSTED
    ),
    Role.CLOSE: phrases(
        "close, closing, last, px last, settle, settlement, schlusskurs, schluss, letzter, zuletzt, clôture, "
        "dernier, fermeture, cierre, último, chiusura, fechamento, fecho, slotkoers, slot, laatste, "
        "slutkurs, stängningskurs, senaste, lukkekurs, sluttkurs, siste, päätöskurssi, zamknięcie, "
        "ostatnio, закрытие, kapaniş, şimdi, závěr, záró, κλείσιμο, penutupan, terakhir, đóng cửa, "
        "prccd, trdprc 1, " + east.CLOSE
    ),
    Role.PRICE: phrases(
        "price, prices, px, prc, nav, net asset value, mid, index level, index value, kurs, preis, cours, "
        "prix, valeur liquidative, precio, cotización, prezzo, quotazione, preço, cotação, koers, prijs, "
        "pris, hinta, kurssi, cena, цена, fiyat, árfolyam, harga, dlyprc, anteilswert, anteilwert, "
        "rücknahmepreis, nettoinventarwert, valor liquidativo, navps, " + east.PRICE
    ),
    Role.CHANGE: phrases(
        "change, chg, veränderung, änderung, "
        "variation, variación, variazione, variação, verandering, zmiana, " + east.CHANGE
    ),
    Role.LEVEL: phrases("level, levels, niveau, nivel, livello"),
    Role.VALUE: phrases("value, values, obs value, wert, valeur, valor, valore, waarde, värde, wartość"),
    Role.VAR: phrases("var, value at risk, valueatrisk, hvar, " + east.VAR),
    Role.ES: phrases("es, expected shortfall, cvar, conditional var, conditional value at risk, etl, tvar"),
    Role.HYPOTHETICAL: phrases(
        "hypothetical, hypo, hyp, hpl, hypopl, hypopnl, clean pnl, hypothetisch, hypothetische, "
        "hypothetischer, hypothétique, hipotético, ipotetico"
    ),
    Role.RISK_THEORETICAL: phrases("risk theoretical, rtpl, theoretical"),
    Role.DATE: phrases(
        "date, dates, datum, fecha, data, dato, päivämäärä, pvm, дата, datetime, timestamp, time stamp, "
        "tradedate, asof, as of, asofdate, cob, day, tag, jour, día, giorno, dag, handelstag, stichtag, "
        "time period, period, time, zeit, dt, ds, close of business, cobdate, businessdate, datadate, "
        "caldt, dlycaldt, unix, epoch, tarih, tanggal, ngày, ημερομηνία, " + east.DATE
    ),
    Role.SERIES: phrases(
        "series, serie, reihe, zeitreihe, reeks, ticker, tickers, symbol, symbole, símbolo, simbolo, ric, "
        "isin, wkn, cusip, permno, instrument, security, wertpapier, titre, titolo, asset, activo, stock, "
        "desk, book, portfolio, portefeuille, cartera, portafoglio, fund, fonds, strategy, account, "
        "name, nom, nombre, nome, naam, code, id"
    ),
    Role.QUOTE: phrases(
        "open, opening, high, low, bid, ask, offer, average, avg, vwap, prev, previous, strike, "
        "erster, eröffnung, eröffnungskurs, hoch, tief, höchst, tiefst, vortag, ouverture, ouv, haut, bas, "
        "apertura, abertura, máximo, mínimo, máxima, mínima, massimo, hoog, laag, otwarcie, najwyższy, "
        "najniższy, открытие, максимум, минимум, açiliş, yüksek, düşük, " + east.QUOTE
    ),
    Role.ASIDE: phrases(
        "volume, vol, volumen, volumi, wolumen, turnover, trades, umsatz, stücke, stuecke, shares, quantity, "
        "open interest, openint, market cap, dividend, dividends, split, splits, capital gains, "
        "cumulative, cum, ytd, mtd, qtd, violation, violations, breach, breaches, exception, exceptions, "
        "exceedance, limit, stressed, svar, unnamed, revision, repaired, confidence, year, month, weekday, "
        "to date, объём, hacim, " + east.ASIDE
    ),
}

FILLERS = frozenset(
    phrases(
        "daily, day, 1d, simple, net, total, actual, realized, realised, reported, forecast, official, of, "
        "in, de, del, di, du, the, pct, percent, percentage, prozent, decimal, usd, eur, gbp, chf, jpy, "
        "sek, nok, dkk, cad, aud, trade, trading, business, observation, täglich, journalier, diario, "
        "giornaliero, dly, " + east.FILLERS
    )
)
"""Words that leave a header's meaning as it is."""

PERCENT = frozenset(phrases("pct, percent, percentage, prozent, pourcent, porcentaje, percentuale, procent"))

UNITS = (
    FILLERS
    | PERCENT
    | frozenset(
        phrases("unit, units, points, pts, index, shares, k, m, mn, mm, bn, bp, 000, 000s, n, a, text")
    )
)
"""The words of a row of units below the header."""

DATE_NOUNS = frozenset(phrases("date, datum, fecha, time, timestamp, dt, as of, asof, " + east.DATE))
"""What makes "P&L date" a date, and no P&L."""

QUALIFIERS = FILLERS | frozenset(
    phrases(
        "per, share, unit, clean, dirty, gross, eod, end, local, base, ccy, currency, issue, redemption, ex, "
        "accumulated, unadjusted, final, current, economic, accounting, je, pro, anteil, par, part"
    )
)
"""Words that say which price or P&L it is, and not whose."""

ASSETS = phrases(
    "assets, tna, aum, assets under management, fund size, fund assets, fund value, portfolio value, "
    "market value, mv, fondsvolumen, fondsvermögen, actif, 純資産総額, 资产净值, nav, "
    "asset value, fund nav, portfolio nav"
)
"""A portfolio's value in money. The best come first, since a NAV may be that of one share."""

FIELDS = frozenset(ASSETS) | frozenset(
    phrases(
        "yield, bid yield, ask yield, yield to maturity, ytm, rate, interest rate, exchange rate, fx rate, "
        "spread, oas, amount, quote, fixing, points, performance, result, mark, mtm, balance, position, "
        "exposure, notional, duration, units, outstanding, betrag, kurswert, zinssatz, montant, taux, "
        "importe, valuation, bewertung, wertstand"
    )
)
"""Headers that say what a column measures, though not which kind of value it is. They name no instrument."""

KEYS = frozenset(
    phrases(
        "code, id, no, nr, num, number, key, centre, center, unit, entity, kostenstelle, gvkey, permco, "
        + east.KEYS
    )
)
"""The last word of a header over codes."""

SHEET_WORDS = frozenset(
    phrases("sheet, tabelle, feuil, feuille, hoja, foglio, blad, table, benchmark, summary")
)
"""Names that the sheets of many workbooks share."""

LOSSES = frozenset(phrases("loss, losses, daily loss, verlust, perte, pérdida, perdita, verlies"))

TOTALS = frozenset(
    phrases(
        "total, totals, subtotal, grand, sum, mean, average, avg, median, min, max, minimum, maximum, count, "
        "rows, records, std, stdev, highest, lowest, summe, gesamt, mittelwert, durchschnitt, somme, "
        "moyenne, suma, promedio, media, totale, totaal, summa, page, copyright, source, end, eof, "
        "trailer, notes, disclaimer, confidential"
    )
)
"""How a row below the table begins when it is not a day's."""

KNOWN_WORDS = frozenset(word for listing in WORDS.values() for phrase in listing for word in phrase.split())
