"""Rule 513A: who may set which limit or kill switch, through the gRPC API."""

import pytest

from lasalle_proto.v1.journal_pb2 import KillSwitch
from lasalle_proto.v1.risk_pb2 import Limits
from lasalle_runtime.serving.access import CLEARING_MEMBER, TRADE_DESK, TRADER

SHARED = ["order_size", "price_check", "market_check"]
NET = ["net_long", "net_short"]
RATE = ["execution_rate", "execution_interval_ms"]
PARTIES = [
    ("ACME/trader", "ACME", TRADER),
    ("ACME/clearing", "ACME", TRADER),
    ("BANK/trader", "BANK", TRADER),
    ("BANK/clearing", "ACME", CLEARING_MEMBER),
    ("BANK/clearing", "BANK", CLEARING_MEMBER),
    ("/desk", "ACME", TRADE_DESK),
]
EFIDS = {"ACME": ["A1", "A2"], "BANK": ["BANK"]}


@pytest.mark.parametrize(("caller", "firm", "party"), PARTIES)
async def test_rule_513a_only_the_party_entitled_sets_a_limit(risk, caller, firm, party):
    barred = {TRADER: NET, CLEARING_MEMBER: RATE, TRADE_DESK: []}[party]
    allowed = dict.fromkeys((name for name in SHARED + NET + RATE if name not in barred), 5)
    await risk.call(caller, "SetLimits", firm=firm, limits={"product": "vx", **allowed})
    assert (await risk.last_record()).limits == [
        Limits(efid=efid, product="VX", set_by=party, **allowed) for efid in EFIDS[firm]
    ]
    for name in barred:
        call = risk.call(caller, "SetLimits", firm=firm, limits={"order_size": 1, name: 5})
        rejection = await risk.refused(call, "forbidden", f"may set {name}")
        assert rejection.rule == ("Rule 513A(c)" if name in NET else "Rule 513A(g)")


async def test_only_the_desk_sets_a_limit_in_anothers_name(risk):
    limits = {"efid": "A2", "set_by": CLEARING_MEMBER, "order_size": 9}
    for caller in ("ACME/trader", "ACME/clearing"):
        await risk.refused(risk.call(caller, "SetLimits", limits=limits), "forbidden")
    await risk.desk("SetLimits", firm="ACME", limits=limits)
    assert (await risk.last_record()).limits == [Limits(**limits)]
    call = risk.desk("SetLimits", firm="ACME", limits={"set_by": TRADER, "net_long": 1})
    await risk.refused(call, "forbidden")


async def test_absent_values_stay_as_they_are_and_zero_is_a_value(risk):
    async def set_limits(caller, **limits):
        await risk.call(caller, "SetLimits", firm="ACME", limits={"efid": "A1", **limits})

    await set_limits("BANK/clearing", product="VX", order_size=7, net_long=10)
    await set_limits("BANK/clearing", net_short=3)
    await set_limits("ACME/trader", product="VX", order_size=100)
    await set_limits("BANK/clearing", product="VX", net_long=0)
    assert (await risk.call("ACME/trader", "ListFirms")).limits == [
        Limits(efid="A1", product="VX", set_by=CLEARING_MEMBER, order_size=7, net_long=0),
        Limits(efid="A1", set_by=CLEARING_MEMBER, net_short=3),
        Limits(efid="A1", product="VX", set_by=TRADER, order_size=100),
    ]


async def test_limits_that_cannot_be_are_refused(risk):
    for limits, reason, text in [
        ({}, "invalid_request", "Give at least one of order_size"),
        ({"order_size": -1}, "invalid_request", "order_size is from 0"),
        ({"net_long": 2**63 - 1}, "invalid_request", "net_long is from 0 to 1,000,000,000,000"),
        ({"price_check": 1_000_001}, "invalid_request", "price_check is from"),
        ({"execution_interval_ms": 0}, "invalid_request", "from 1 to 86,400,000"),
        ({"order_size": 1, "set_by": 9}, "invalid_request", "set_by has no value 9"),
        ({"order_size": 1, "product": "VIX"}, "unknown_symbol", "Did you mean VX"),
        ({"order_size": 1, "product": " "}, "unknown_symbol", "no product"),
        ({"order_size": 1, "efid": "RIVAL"}, "unknown_efid", "ACME has no EFID"),
    ]:
        await risk.refused(risk.desk("SetLimits", firm="ACME", limits=limits), reason, text)


@pytest.mark.parametrize(("caller", "firm", "party"), PARTIES)
async def test_rule_513a_l_a_kill_and_its_reset_carry_their_party(risk, caller, firm, party):
    await risk.call(caller, "Kill", firm=firm, block=True)
    assert (await risk.last_record()).kills == [
        KillSwitch(efid=efid, set_by=party, block=True) for efid in EFIDS[firm]
    ]
    efid = EFIDS[firm][-1]
    await risk.call(caller, "ResetKill", firm=firm, efid=efid)
    assert (await risk.last_record()).kills == [KillSwitch(efid=efid, set_by=party, reset=True)]


@pytest.mark.parametrize("method", ["SetLimits", "Kill", "ResetKill"])
async def test_a_firm_cannot_touch_another(risk, method):
    def call(caller, firm, efid=""):
        if method == "SetLimits":
            return risk.call(caller, method, firm=firm, limits={"efid": efid, "order_size": 0})
        return risk.call(caller, method, firm=firm, efid=efid)

    for caller in ("RIVAL/trader", "RIVAL/clearing", "BANK/trader"):
        await risk.refused(call(caller, "ACME"), "forbidden")
        await risk.refused(call(caller, "NOBODY"), "forbidden")
        await risk.refused(call(caller, "", "A1"), "unknown_efid")
    await risk.refused(call("ACME/clearing", "BANK"), "forbidden")
    await risk.refused(call("/desk", ""), "invalid_request", "name one")
    await risk.refused(call("/desk", "NOBODY"), "unknown_firm")
