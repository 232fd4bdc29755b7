import json
from pathlib import Path

import pytest

from tests.support.command import in_this_process, up

HEADER = "Strike,Call Bid,Call Ask,Put Bid,Put Ask\n"
# A year from expiry at no interest, its variance is 0.0484: an index of 22.
CHAIN = "80,22,24,1,3\n100,7,9,5,7\n125,1,2,24,25\n"
OPENING = "index vix-opening chain.csv --lowest-strike 80 --highest-strike 125"
OPENING += " --minutes 525600 --rate 0"
STOCKS = "Ticker,Shares,Price,Free Float\nAAA,1000,20.50,0.5\nBBB,100,97.50,\n"
TICKERS = "ABCDEFGHIJ"


def closes(**changes):
    """Ten stocks at 10, of which A has these prices on days of January."""
    rows = (
        f"2026-01-{day[1:]},{ticker},{price if ticker == 'A' else 10}\n"
        for day, price in changes.items()
        for ticker in TICKERS
    )
    Path("closes.csv").write_text("Date,Ticker,Close\n" + "".join(rows))


CHAINS = {
    "with a header": (HEADER + CHAIN).encode(),
    "without a header": CHAIN.replace(",", "\t").encode(),
    "a title and no header": f"SPX options, 18 November\n{CHAIN}".encode("utf-16"),
    "decimal commas": CHAIN.replace(",", ";").replace("\n", ",00\r\n").encode("utf-8-sig"),
    "puts first": b"put_bid,put_ask,STRIKE,call bid,call ask\n1,3,80,22,24\n5,7,100,7,9\n"
    b"24,25,125,1,2\n",
    "a row of units": f"{HEADER}index points,USD,USD,USD,USD\n{CHAIN}".encode(),
    "an unused call with no offer": CHAIN.replace("22,24", "22,0").encode(),
    "unused options without quotes": b"80,,,1,3\n100,7,9,5,7\n125,1,2,#N/A,-\n",
    "a first row with only its strike": f"50,,,,\n{CHAIN}".encode(),
    "a code fence": f"```csv\n{HEADER}{CHAIN}```\n".encode(),
}


@pytest.mark.parametrize("content", CHAINS.values(), ids=CHAINS)
def test_a_chain_gives_one_value_however_it_was_saved(command, content):
    Path("chain.csv").write_bytes(content)
    assert command(OPENING) == ["22.000000"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CHAIN.replace("22", "#REF!"), "chain.csv:1: Call Bid '#REF!' is not a number."),
        (CHAIN.replace(",3\n", "\n"), "chain.csv:1: Put Ask is empty."),
        (f"K,Put Bid,Put Offer,Call Bid,Call Offer\n{CHAIN}", "chain.csv:1: this header does not"),
        (HEADER.replace("\n", ",Call Opening\n") + CHAIN, "chain.csv:1: the header has 'Call Op"),
        (HEADER + CHAIN.replace("7,9", "9,7"), "chain.csv:3: Call Bid, 9, is above Call Ask, 7."),
        (f"{CHAIN}80,22,24,1,2\n", "chain.csv:4: the strike 80 is given twice"),
        ("80,22,24,1\n100,7,9,5\n", "chain.csv: the Put Ask column is missing."),
        (
            HEADER.replace(",Put Ask", "") + "80,22,24,1\n",
            ":1: this header does not name a Put Ask",
        ),
        (HEADER + CHAIN.replace("7,9", "0,0"), ":3: Call Ask is zero. K0 is 100, whose call and"),
        (HEADER + CHAIN.replace("5,7", "5,n/a"), ":3: Put Ask is empty. K0 is 100, whose call and"),
        (HEADER + CHAIN.replace("80,22", "80,-1"), "chain.csv:2: Call Bid is -1, but no price"),
        (HEADER, "chain.csv: has a header but no strikes."),
        ("80,22,24,1,3\n", "chain.csv: The range 80 to 125 must hold at least two strikes."),
    ],
)
def test_a_chain_that_could_be_misread_is_refused_with_its_row(command, content, cause):
    Path("chain.csv").write_text(content)
    (complaint,) = command(OPENING, 2)
    assert cause in complaint


def test_vix_weights_two_terms_to_30_days(command):
    Path("chain.csv").write_text(CHAIN)
    line = "index vix chain.csv chain.csv --near-minutes 21600 --next-minutes 64800 --next-rate 0"
    # Both terms hold the same total variance: 22 * sqrt(365 / 30).
    assert command(f"{line} --near-rate 0") == ["76.737648"]
    answer = json.loads("".join(command(f"{line} --near-rate 0 --json")))
    assert [one["forward"] for one in answer["variances"]] == ["102", "102"]
    assert "'4%' is not a rate" in command(f"{line} --near-rate 4%", 2)[0]


def warnings_of(line):
    result = in_this_process(*line.split())
    assert result.returncode == 0, result.stderr
    return result.stderr.splitlines()


def test_the_command_passes_on_each_warning_with_its_file(command):
    Path("near.csv").write_text(CHAIN + "70,32,34,1,\n")
    Path("next.csv").write_text(CHAIN)
    line = "index vix near.csv next.csv --near-rate 0 --next-rate 0 --near-minutes 33120"
    assert warnings_of(f"{line} --next-minutes 54000") == [
        "near.csv: Left out for want of a price: the 70 put has no offer.",
        "The next term is 37.50 days away, but VIX uses expiries from 23 to 37 days away.",
    ]


@pytest.mark.parametrize(
    ("columns", "cells", "missing"),
    [
        ("Call Open", "8", "Put Open"),
        ("Put Open", "6", "Call Open"),
        ("Call Open,Put Open", "8,n/a", "Put Open"),
        ("Call Open,Put Open", "8,6", None),
    ],
)
def test_opening_prices_of_only_one_side_bring_a_warning(command, columns, cells, missing):
    rows = CHAIN.replace("5,7", f"5,7,{cells}")
    Path("chain.csv").write_text(HEADER.replace("\n", f",{columns}\n") + rows)
    expected = [f"chain.csv has no {missing}"] if missing else []
    assert [line.partition(",")[0] for line in warnings_of(OPENING)] == expected


def quote_table(*expiries):
    """Cboe's layout. Each expiry is its date, its symbols' start, and a factor on its prices."""
    side = "Last Sale,Net,Bid,Ask,Vol,Open Int"
    lines = ["Some Index,102,+1", "Jan 4 2027 @ 10:00 ET,Bid,101,Ask,103,Size,1x1,Vol,"]
    lines.append(f"Expiration Date,Calls,{side},Strike,Puts,{side}")
    for row in CHAIN.split():
        for day, start, factor in expiries:
            strike, *prices = map(int, row.split(","))
            call, put = (
                f"1,0,{prices[at] * factor},{prices[at + 1] * factor},0,4" for at in (0, 2)
            )
            lines.append(
                f"{day},{start}C{strike:05}000,{call},{strike}.000,{start}P{strike:05}000,{put}"
            )
    Path("chain.csv").write_text("\n".join(lines))


@pytest.mark.parametrize("day", ["02/05/2027", "05/02/2027", "Fri Feb 05 2027"])
def test_cboes_quote_table_of_one_expiry_needs_no_choice(command, day):
    quote_table((day, "SPXW270205", 1))
    assert command(OPENING) == command(f"{OPENING} --expiry 2027-02-05") == ["22.000000"]


def test_the_choices_that_the_error_lists_each_pick_one_expiry(command):
    monthly = "Fri Feb 19 2027"
    quote_table((monthly, "SPX270219", 1), (monthly, "SPXW270219", 2), ("2/12/27", "SPXW270212", 3))
    choices = ["2027-02-12", "2027-02-19:SPX", "2027-02-19:SPXW"]
    advice = f"Give --expiry one of these: {', '.join(choices)}"
    assert command(OPENING, 2)[0].endswith(f"has several expiries. {advice}")
    assert command(f"{OPENING} --expiry 2027-02-26", 2)[0].endswith(advice)
    assert command(f"{OPENING} --expiry 2027-02-19", 2)[0].endswith(": " + ", ".join(choices[1:]))
    # The strip is 0.0488 for each unit of the factor, and the forward is 100 plus twice the factor.
    values = [command(f"{OPENING} --expiry {choice}")[0] for choice in choices]
    assert values == ["37.788887", "22.000000", "30.983867"]

    line = "index vix chain.csv chain.csv --near-minutes 43200 --next-minutes 50000"
    line += " --near-rate 0 --next-rate 0"
    assert "Give --next-expiry one of" in command(f"{line} --near-expiry spx", 2)[0]
    assert command(f"{line} --near-expiry spx --next-expiry {choices[2]}") == ["76.737648"]
    assert "Swap" in command(f"{line} --near-expiry spx --next-expiry {choices[0]}", 2)[0]


def test_a_quote_tables_date_must_agree_with_its_symbols(command):
    quote_table(("02/19/2017", "SPX270219", 1))
    assert ":4: Expiration Date is '02/19/2017', but SPX270219C" in command(OPENING, 2)[0]


def test_the_dates_of_plain_chains_must_be_two_and_in_order(command):
    for name, day in (("feb", "2027-02-19"), ("mar", "2027-03-19")):
        rows = [f"{row},{day},08:30" for row in CHAIN.split()]
        Path(name).write_text("\n".join([f"{HEADER.strip()},Expiry,Expiration Time", *rows]))
    terms = "--near-minutes 40000 --next-minutes 50000 --near-rate 0 --next-rate 0"
    assert warnings_of(f"index vix feb mar {terms}") == []
    assert "Swap them" in command(f"index vix mar feb {terms}", 2)[0]
    assert "Both terms expire on 2027-02-19" in warnings_of(f"index vix feb feb {terms}")[0]


def test_a_plain_chain_is_chosen_from_by_its_dates_if_it_has_any(command):
    rows = [f"{row},2027-02-19" for row in CHAIN.split()] + ["90,1,2,3,4,2027-03-19"]
    Path("chain.csv").write_text("\n".join([HEADER.strip() + ",Expiration", *rows]))
    assert command(OPENING, 2)[0].endswith("2027-02-19, 2027-03-19")
    assert command(f"{OPENING} --expiry 2/19/2027") == ["22.000000"]
    Path("chain.csv").write_text(CHAIN)
    assert "Leave out --expiry" in command(f"{OPENING} --expiry 2027-02-19", 2)[0]


def test_rule_1203_an_opening_quotation_is_submitted_as_the_final_value(command):
    # The put's opening trade, 0.16 over its midpoint, adds 0.001 to the variance.
    opened = CHAIN.replace("1,3", "1,3,2.16")
    Path("chain.csv").write_text(HEADER.replace("\n", ",Put Open\n") + opened)
    with up("--at", "2026-11-18 08:35") as exchange:
        line = f"{OPENING} --address {exchange.address} --submit"
        assert command(f"{line} VX/X6") == [
            "22.226111",
            "VX/X6 settles at 22.23 on 2026-11-18 (final).",
        ]
        assert "not_expired" in command(f"{line} VX/Z6", 1)[0]


@pytest.mark.parametrize(
    "content",
    [STOCKS, STOCKS.lower(), STOCKS.replace(",\n", ",N/A\n"), f"{STOCKS}Total,1100,118,0.5\n"],
)
def test_mgtn_is_the_market_value_over_the_divisor(command, content):
    Path("stocks.csv").write_text(content)
    assert command("index mgtn stocks.csv --divisor 40") == ["500.000000"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("AAA,1000,21,0.5", "stocks.csv:4: AAA is on line 2 too"),
        ("CCC,0,21", "stocks.csv:4: Shares must be above zero"),
        ("<b>CCC</b>,1,21", "stocks.csv:4: Ticker '<B>CCC</B>' is not a ticker"),
    ],
)
def test_a_bad_constituent_is_named_with_its_row(command, row, cause):
    Path("stocks.csv").write_text(STOCKS + row)
    assert cause in command("index mgtn stocks.csv --divisor 40", 2)[0]


@pytest.mark.parametrize("none", ["", "n/a"])
def test_rule_2903_a_stock_that_does_not_open_takes_its_prior_close(command, none):
    Path("open.csv").write_text(f"Ticker,Shares,Open,Prior Close\nAAA,10,21,20\nBBB,10,{none},30\n")
    assert command("index mgtn-opening open.csv --divisor 2") == ["255.000000"]
    assert "Give either" in command("index mgtn-opening open.csv", 2)[0]


def test_mgtn_returns_to_equal_weights_after_the_third_friday(command):
    closes(d15=10, d16=12, d20=18)
    assert command("index mgtn-history closes.csv") == [
        "Date,Value",
        "2026-01-15,100.000000",
        "2026-01-16,102.000000",
        "2026-01-20,107.100000",
    ]
    line = "index mgtn-opening open.csv --closes closes.csv --on 2026-01-20"
    Path("open.csv").write_text("Ticker,Open\nA,24\n" + "\n".join(TICKERS[1:]))
    assert command(line) == ["112.200000"]
    Path("open.csv").write_text("Ticker,Open\nAA,24\n" + "\n".join(TICKERS[1:]))
    assert "has no row for A." in command(line, 2)[0]
