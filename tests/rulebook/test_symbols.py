import pytest

from lasalle_rulebook import RulebookError
from lasalle_rulebook.symbols import parse_spread, root_of, spellings, spread_symbol, suggest


def test_a_contract_is_spelt_with_or_without_a_slash_and_with_any_year():
    assert spellings("VX/Z6", "2026-12-16") == [
        "VX/Z6", "VX/Z26", "VX/Z2026", "VXZ6", "VXZ26", "VXZ2026",
    ]  # fmt: skip
    assert {"VX01/F7", "VX1F27"} <= set(spellings("VX01/F7", "2027-01-06"))


@pytest.mark.parametrize(
    ("symbol", "root"),
    [
        ("vx/z6", "VX"),
        ("VXM6", "VX"),
        ("VXM26", "VX"),
        ("VXMM6", "VXM"),
        ("VXM", "VXM"),
        ("VXTZ6", "VXT"),
        ("VXMTZ6", "VXMT"),
        ("VXM14/J0", "VXM"),
        ("VXM14J0", "VXM"),
        ("AMB1/F2", "AMB1"),
        ("XBTF9", "XBT"),
        ("XBTFF7", "XBTF"),
        ("UX1A/K4 C2000", "UX"),
        (" vxm/x6:1:s - vxm/z6:1:b", "VXM"),
        ("ES/Z6", None),
        ("VX/A6", None),
        ("", None),
    ],
)
def test_a_symbol_names_its_product(rulebook, symbol, root):
    assert root_of(symbol, rulebook.roots()) == root


@pytest.mark.parametrize("day", ["2018-12-20", "2021-12-20", "2026-12-21"])
def test_every_spelling_names_one_contract(rulebook, day):
    for each in rulebook.timetable(day).products:
        for contract in each.contracts:
            for typed in spellings(contract.symbol, str(contract.final_settlement_date)):
                assert rulebook.contract(typed.lower(), day) == contract


def test_a_spread_is_read_in_any_spacing_and_case():
    legs = parse_spread("vxx6 :1: s-VX/Z6:2:B")
    assert legs == [("VXX6", -1), ("VX/Z6", 2)]
    assert spread_symbol(legs) == "VXX6:1:S - VX/Z6:2:B"
    assert parse_spread("VX/Z6") is None


@pytest.mark.parametrize(
    "text",
    ["VX/X6:1:S", "VX/X6:1:S - VX/Z6", "VX/X6:0:S - VX/Z6:1:B", "VX/X6:1:X - VX/Z6:1:B", ":"],
)
def test_a_malformed_spread_gets_an_example(text):
    with pytest.raises(RulebookError, match="VX/X6:1:S - VX/Z6:1:B"):
        parse_spread(text)


def test_only_a_close_word_is_suggested():
    assert suggest("vx-z6", ["VX/X6", "VX/Z6"]) == " Did you mean VX/Z6?"
    assert suggest("apple", ["VX/X6", "VX/Z6"]) == ""
