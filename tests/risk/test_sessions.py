"""Opening the port of a BOE session."""

import pytest

from lasalle_proto.v1 import risk_pb2 as api
from lasalle_risk.participants import Participants
from lasalle_runtime.serving.access import hash_password

PASSWORD = "Secret7890"


@pytest.fixture
async def risk(risk):
    await risk.desk("CreateFirm", firm={"name": "WIDE", "efids": ["W1", "WIDA", "WIDB"]})
    return risk


def open_session(risk, firm="WIDE", caller="/desk", **fields):
    return risk.call(caller, "OpenBoeSession", firm=firm, **{"password": PASSWORD, **fields})


async def test_a_session_gets_cfes_defaults_and_the_next_free_names(risk):
    first, second = await open_session(risk), await open_session(risk, kind="PORT_KIND_QUOTE")
    assert (first.id, first.efid, first.kind) == ("WIDE/boe-1", "WIDA", api.PORT_KIND_ORDER)
    assert first.boe == api.BoeLogin(unit=1, session_id="WIDA", session_sub_id="0001", handling="Y")
    assert first.settings.cancel_on_disconnect == api.CANCEL_ON_DISCONNECT_ALL
    assert first.settings.cancel_on_engine_disconnect == api.CANCEL_ON_ENGINE_DISCONNECT_ALL
    assert (second.id, second.boe.session_sub_id, second.quote_port) == ("WIDE/boe-2", "0002", True)
    chosen = await open_session(risk, login={"efids": ["WIDB"]}, settings={}, max_order_rate=5)
    assert (chosen.efid, chosen.settings, chosen.max_order_rate) == ("WIDB", api.PortSettings(), 5)
    configured = await risk.desk("ConfigurePort", port=first.id, settings={})
    assert configured.boe == first.boe


async def test_a_session_that_boe_could_not_carry_is_refused(risk):
    for fields, text in (
        ({"kind": "PORT_KIND_DROP"}, "order, quote or purge"),
        ({"password": "short"}, "10 letters and digits"),
        ({"password": "Secret789é"}, "10 letters and digits"),
        ({"firm": "RIVAL"}, "'RIVAL' does not fit BOE"),
        ({"login": {"efids": ["WIDA", "W1"]}}, "'W1' does not fit BOE"),
        ({"login": {"efids": ["WIDA"]}, "efid": "WIDB"}, "not among those"),
        ({"login": {"unit": 4}}, "units are 1 to 3"),
        ({"login": {"handling": "Z"}}, "handling is one of"),
        ({"login": {"session_id": "TOOLONG"}}, "1 to 4 letters"),
        ({"login": {"session_sub_id": "a b"}}, "1 to 4 letters"),
        ({"login": {"skip_carried_orders": True}, "kind": "PORT_KIND_QUOTE"}, "always restated"),
    ):
        await risk.refused(open_session(risk, **fields), "invalid_request", text)
    for efids in (["BANK"], [""]):
        await risk.refused(open_session(risk, login={"efids": efids}), "unknown_efid")
    await risk.refused(open_session(risk, "NONE"), "unknown_firm")


async def test_outside_a_sandbox_only_the_trade_desk_opens_a_session(risk):
    for caller in ("BANK/trader", "BANK/clearing"):
        await risk.refused(open_session(risk, "BANK", caller), "forbidden")


async def test_a_logins_ids_are_the_whole_exchanges_until_it_is_revoked(risk):
    first = await open_session(risk)
    await risk.refused(open_session(risk, "BANK", login=first.boe), "port_exists", "WIDA 0001")
    await risk.desk("RevokePort", port=first.id)
    assert (await open_session(risk)).boe.session_sub_id == "0002"
    assert (await open_session(risk, login=first.boe)).boe == first.boe


async def test_only_a_passwords_hash_is_stored_and_it_is_no_token(risk):
    port = await open_session(risk)
    records = await risk.records()
    assert not any(PASSWORD.encode() in record.SerializeToString() for record in records)
    (credential,) = records[-1].credentials
    assert (credential.port, credential.token_hash) == (port.id, b"")
    assert credential.password_hash == hash_password(port.id, PASSWORD)
    known = Participants([])
    for record in records:
        known.apply(record)
    assert credential in known.as_record().credentials
    assert port.id not in known.credentials.values()
    risk.token = lambda _: f"{port.id}:{PASSWORD}"
    await risk.refused(risk.desk("GetPort"), "unauthenticated")
