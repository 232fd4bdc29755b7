import json
from pathlib import Path

import pytest

from tests.support.command import up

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
    "a code fence": f"```csv\n{HEADER}{CHAIN}```\n".encode(),
}


@pytest.mark.parametrize("content", CHAINS.values(), ids=CHAINS)
def test_a_chain_gives_one_value_however_it_was_saved(command, content):
    Path("chain.csv").write_bytes(content)
    assert command(OPENING) == ["22.000000"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CHAIN.replace("22", "n/a"), "chain.csv:1: Call Bid 'n/a' is not a number."),
        (CHAIN.replace(",3\n", "\n"), "chain.csv:1: Put Ask is empty."),
        (f"K,Put Bid,Put Offer,Call Bid,Call Offer\n{CHAIN}", "chain.csv:1: this header does not"),
        (HEADER.replace("\n", ",Call Opening\n") + CHAIN, "chain.csv:1: the header has 'Call Op"),
        (HEADER + CHAIN.replace("7,9", "9,7"), "chain.csv:3: Call Bid, 9, is above Call Ask, 7."),
        (f"{CHAIN}80,22,24,1,2\n", "chain.csv:4: the strike 80 is given twice"),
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


@pytest.mark.parametrize("content", [STOCKS, STOCKS.lower(), f"{STOCKS}Total,1100,118,0.5\n"])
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


def test_rule_2903_a_stock_that_does_not_open_takes_its_prior_close(command):
    Path("open.csv").write_text("Ticker,Shares,Open,Prior Close\nAAA,10,21,20\nBBB,10,,30\n")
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
