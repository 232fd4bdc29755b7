"""Firms, ports, tokens and persons, through the gRPC API."""

import pytest

from lasalle_proto.v1 import risk_pb2 as api
from lasalle_proto.v1.common_pb2 import ROLE_CLEARING_MEMBER, ROLE_TRADE_DESK, ROLE_TRADER
from lasalle_risk import firms, ports
from lasalle_risk.service import build
from lasalle_rulebook import RulebookError
from lasalle_runtime.journal.node import Host
from lasalle_runtime.serving.access import hash_token
from lasalle_runtime.settings import Settings
from tests.support.risk import person

INVALID = "invalid_request"


async def test_rule_513a_o_a_firm_has_no_limits_unless_created_unlimited(risk):
    firm = await risk.desk("CreateFirm", firm={"name": "NEW"})
    assert firm == api.Firm(name="NEW", clearing_member="NEW", efids=["NEW"])
    assert not (await risk.last_record()).limits
    await risk.desk("CreateFirm", firm={"name": "BIG", "efids": ["B1", "B2"]}, unlimited=True)
    high = dict.fromkeys(["order_size", "net_long", "net_short"], 10**12)
    assert (await risk.last_record()).limits == [
        api.Limits(efid=efid, set_by=ROLE_CLEARING_MEMBER, **high) for efid in ("B1", "B2")
    ]


async def test_a_firm_that_cannot_be_is_refused(risk):
    for firm, reason in [
        ({"name": "ACME"}, "firm_exists"),
        *(({"name": name}, INVALID) for name in ("", "A/B", "A\n", "É", "x" * 33, "x" * 500_000)),
        ({"name": "A1"}, "efid_exists"),
        ({"name": "NEW", "efids": ["N", "A2"]}, "efid_exists"),
        ({"name": "NEW", "efids": ["N", "N"]}, INVALID),
        ({"name": "NEW", "efids": [""]}, INVALID),
        ({"name": "NEW", "efids": map(str, range(65))}, "too_many"),
        ({"name": "NEW", "clearing_member": "NOBODY"}, "unknown_firm"),
        ({"name": "NEW", "clearing_member": "ACME"}, INVALID),
    ]:
        await risk.refused(risk.desk("CreateFirm", firm=firm), reason)


async def test_counts_are_capped(risk, monkeypatch):
    await risk.desk("SetPerson", person=person("ONE"))
    monkeypatch.setattr(firms, "MAX_FIRMS", 3)
    monkeypatch.setattr(firms, "MAX_PERSONS", 1)
    monkeypatch.setattr(ports, "MAX_PORTS_PER_FIRM", 3)
    await risk.refused(risk.desk("CreateFirm", firm={"name": "NEW"}), "too_many", "3 firms")
    await risk.refused(risk.desk("SetPerson", person=person("TWO")), "too_many", "1 persons")
    await risk.desk("SetPerson", person=person("ONE"))
    await risk.call("ACME/trader", "ConfigurePort")
    await risk.open_port("ACME/third")
    await risk.refused(risk.open_port("ACME/fourth"), "too_many", "3 ports")


async def test_a_repeat_after_a_crash_gets_the_first_outcome(risk):
    first = await risk.open_port("ACME/new", request_id="once")
    await risk.kill()
    await risk.start()
    assert await risk.open_port("ACME/new", request_id="once") == first
    assert await risk.call("ACME/new", "GetPort") == first
    await risk.refused(risk.open_port("ACME/new", request_id="twice"), "port_exists")
    assert (await risk.open_port("RIVAL/new")).max_order_rate == 0


async def test_rule_513a_h_a_ports_default_rate_is_cfes(risk):
    assert await risk.open_port("ACME/orders") == api.Port(
        id="ACME/orders", firm="ACME", role=ROLE_TRADER, efid="A1", settings={}, max_order_rate=3000
    )
    assert (await risk.open_port("ACME/quotes", quote_port=True)).max_order_rate == 10_000
    assert (await risk.open_port("ACME/free", max_order_rate=0)).max_order_rate == 0
    assert (await risk.open_port("RIVAL/orders")).max_order_rate == 0
    assert (await risk.open_port("RIVAL/slow", max_order_rate=5)).max_order_rate == 5


async def test_rule_513a_h_a_firm_may_lower_its_rate_but_not_raise_it(risk):
    port = await risk.call("ACME/trader", "ConfigurePort", settings={"order_rate": 3000})
    assert port.settings.order_rate == 3000
    assert (await risk.last_record()).ports == [port]
    for rate in (3001, -1):
        call = risk.call("ACME/trader", "ConfigurePort", settings={"order_rate": rate})
        await risk.refused(call, INVALID, "order_rate is from 0 to 3,000")


async def test_rule_513a_m_a_quote_port_always_cancels_on_disconnect(risk):
    port = await risk.open_port("ACME/quotes", quote_port=True)
    assert port.settings.cancel_on_disconnect == api.CANCEL_ON_DISCONNECT_ALL
    day = api.PortSettings(cancel_on_disconnect=api.CANCEL_ON_DISCONNECT_DAY)
    assert (await risk.call(port.id, "ConfigurePort", settings=day)).settings == day
    assert await risk.call(port.id, "ConfigurePort") == port


async def test_a_port_that_cannot_be_is_refused(risk):
    for port, fields, reason in [
        ("ACME/trader", {}, "port_exists"),
        ("/desk", {"role": ROLE_TRADE_DESK, "token": "x" * 16}, "port_exists"),
        ("/forgot-the-firm", {}, INVALID),
        ("/other", {"role": ROLE_TRADE_DESK, "efid": "A1"}, INVALID),
        ("ACME/new", {"role": ROLE_TRADE_DESK}, INVALID),
        ("ACME/new", {"role": 9}, INVALID),
        ("ACME/", {}, INVALID),
        ("NOBODY/new", {}, "unknown_firm"),
        ("ACME/new", {"efid": "RIVAL"}, "unknown_efid"),
        ("ACME/new", {"max_order_rate": -(2**63)}, INVALID),
        ("ACME/new", {"settings": {"cancel_on_disconnect": 9}}, INVALID),
        ("ACME/new", {"settings": {"quote_prevention": {"mode": 9}}}, INVALID),
        ("ACME/new", {"settings": {"quote_prevention": {"level": -1}}}, INVALID),
        ("ACME/new", {"settings": {"quote_prevention": {"group": "x" * 33}}}, INVALID),
    ]:
        await risk.refused(risk.open_port(port, **fields), reason)


async def test_a_token_must_be_long_plain_and_new(risk):
    for token in ("", "x" * 15, "x" * 257, "é" * 16, "x" * 16 + "\n", " " + "x" * 16):
        await risk.refused(risk.open_port("ACME/new", token=token), INVALID, "16 to 256")
    await risk.desk("RevokePort", port="BANK/trader")
    for port in ("/desk", "RIVAL/trader", "BANK/trader"):
        await risk.refused(risk.open_port("ACME/new", token=risk.token(port)), "token_used")


async def test_the_sandbox_takes_any_token_but_the_desks(risk):
    await risk.kill()
    risk.settings = Settings(port=0)
    await risk.start()
    risk.token = {"/desk": "sandbox-desk", "ACME/new": "a"}.get
    await risk.refused(risk.open_port("ACME/new", token=""), INVALID)
    await risk.refused(risk.open_port("ACME/new", token="sandbox-desk"), "token_used")
    assert await risk.open_port("ACME/new") == await risk.call("ACME/new", "GetPort")


async def test_a_token_is_stored_only_as_its_hash(risk, tmp_path):
    await risk.open_port("ACME/new", request_id="remembered")
    await risk.server.stop()
    stored = b"".join(file.read_bytes() for file in tmp_path.iterdir())
    assert hash_token(risk.token("ACME/new")) in stored
    assert b"secret token" not in stored
    assert hash_token(risk.token("/desk")) not in stored


async def test_a_revoked_port_is_gone_for_good(risk):
    await risk.open_port("/second", role=ROLE_TRADE_DESK)
    await risk.call("/second", "RevokePort", port="ACME/trader")
    assert [(one.id, one.revoked) for one in (await risk.last_record()).ports] == [
        ("ACME/trader", True)
    ]
    await risk.refused(risk.call("ACME/trader", "GetPort"), "unauthenticated")
    await risk.refused(risk.open_port("ACME/trader", token="x" * 16), "port_exists")
    await risk.refused(risk.desk("ConfigurePort", port="ACME/trader"), "port_revoked")
    await risk.refused(risk.desk("RevokePort", port="ACME/nothing"), "unknown_port")


async def test_the_desks_own_port_cannot_be_changed(risk):
    await risk.refused(risk.desk("RevokePort", port="/desk"), INVALID, "LASALLE_DESK_TOKEN")
    await risk.refused(risk.desk("ConfigurePort"), INVALID, "LASALLE_DESK_TOKEN")
    assert await risk.desk("GetPort") == api.Port(id="/desk", role=ROLE_TRADE_DESK)


async def test_only_its_firm_or_the_desk_configures_a_port(risk):
    for caller in ("RIVAL/trader", "BANK/clearing"):
        for port in ("ACME/trader", "ACME/nothing", "/desk"):
            await risk.refused(risk.call(caller, "ConfigurePort", port=port), "forbidden")
    for caller in ("ACME/clearing", "/desk"):
        assert (await risk.call(caller, "ConfigurePort", port="ACME/trader")).id == "ACME/trader"


@pytest.mark.parametrize(
    ("caller", "names", "efids"),
    [
        ("ACME/trader", ["ACME"], ["A1"]),
        ("ACME/clearing", ["ACME"], ["A1"]),
        ("BANK/trader", ["BANK"], []),
        ("BANK/clearing", ["BANK", "ACME"], ["A1"]),
        ("RIVAL/clearing", ["RIVAL"], ["RIVAL"]),
        ("/desk", ["BANK", "ACME", "RIVAL"], ["RIVAL", "A1"]),
    ],
)
async def test_a_caller_sees_only_its_own_firm_and_those_it_clears(risk, caller, names, efids):
    await risk.desk("SetLimits", firm="ACME", limits={"efid": "A1", "order_size": 1})
    seen = await risk.call(caller, "ListFirms")
    assert [firm.name for firm in seen.firms] == names
    assert {port.firm for port in seen.ports} == {*names, caller.partition("/")[0]}
    assert [limits.efid for limits in seen.limits] == efids


async def test_the_desks_calls_are_refused_to_everyone_else(risk):
    for caller in ("BANK/trader", "BANK/clearing"):
        for method in ("CreateFirm", "OpenPort", "RevokePort", "SetPerson", "ListLargeTraders"):
            await risk.refused(risk.call(caller, method), "forbidden", "Only the Trade Desk")


async def test_rule_412e_an_account_belongs_to_one_person(risk):
    fund = {"firm": "ACME", "account": "fund"}
    exemption = {"product": "mgtn", "position_limit": 150_000}
    await risk.desk(
        "SetPerson", person={"name": "P", "accounts": [fund], "exemptions": [exemption]}
    )
    assert (await risk.last_record()).persons[0].exemptions[0].product == "MGTN"
    other = {"name": "Q", "accounts": [fund]}
    await risk.refused(risk.desk("SetPerson", person=other), "account_taken", "is P's")
    await risk.desk("SetPerson", person={"name": "P"})
    await risk.desk("SetPerson", person=other)


async def test_a_person_that_cannot_be_is_refused(risk):
    many = [{"firm": "ACME", "account": str(number)} for number in range(1001)]
    for fields, reason in [
        (person(""), INVALID),
        (person("P", "Z:fund"), "unknown_firm"),
        (person("P", NOTHING=1), "unknown_symbol"),
        (person("P", MGTN=0), INVALID),
        (person("P", MGTN=2**63 - 1), INVALID),
        (person("P", MGTN=1, mgtn=2), INVALID),
        ({"name": "P", "accounts": [{"firm": "ACME"}] * 2}, INVALID),
        ({"name": "P", "accounts": [{"firm": "ACME", "account": "x" * 33}]}, INVALID),
        ({"name": "P", "accounts": many}, "too_many"),
    ]:
        await risk.refused(risk.desk("SetPerson", person=fields), reason)


async def test_fields_that_the_exchange_does_not_know_are_not_journaled(risk):
    padded = api.Person.FromString(b"\x0a\x01P\xfa\x01\x07padding")
    await risk.desk("SetPerson", person=padded)
    assert b"padding" not in (await risk.last_record()).SerializeToString()


async def test_a_notices_file_that_cannot_be_read_stops_the_start(risk, tmp_path):
    with pytest.raises(RulebookError, match=r"missing\.toml"):
        build(Host(Settings(notices=tmp_path / "missing.toml"), risk.backend, ":0"))
