"""Kinds of port, and the settings of Rule 513A(m), as the risk service checks them."""

from lasalle_proto.v1 import risk_pb2 as api

NONE = {"cancel_on_engine_disconnect": api.CANCEL_ON_ENGINE_DISCONNECT_NONE}


async def test_a_port_of_the_kind_quote_is_a_quote_port(risk):
    port = await risk.open_port("ACME/quotes", kind=api.PORT_KIND_QUOTE)
    assert (port.quote_port, port.max_order_rate) == (True, 10_000)
    assert port.settings.cancel_on_disconnect == api.CANCEL_ON_DISCONNECT_ALL


async def test_kinds_and_disconnection_settings_that_make_no_sense_are_refused(risk):
    for terms, text in (
        ({"kind": 9}, "kind has no value"),
        ({"kind": api.PORT_KIND_ORDER, "quote_port": True}, "another kind"),
        ({"kind": api.PORT_KIND_DROP, "role": "ROLE_CLEARING_MEMBER"}, "trader"),
        ({"kind": api.PORT_KIND_QUOTE, "settings": NONE}, "quote port"),
        ({"settings": {"silence_timeout_ms": 5}}, "from 100"),
        ({"settings": {"drop_timeout_ms": 500}}, "need drop_ports"),
    ):
        await risk.refused(risk.open_port("ACME/new", **terms), "invalid_request", text)


async def test_a_drop_port_must_be_one_and_the_firms_own(risk):
    for firm in ("ACME", "RIVAL"):
        await risk.open_port(f"{firm}/drop", kind=api.PORT_KIND_DROP)
    for name in ("ACME/dorp", "ACME/trader", "RIVAL/drop"):
        call = risk.call("ACME/trader", "ConfigurePort", settings={"drop_ports": [name]})
        await risk.refused(call, "unknown_port", "not a drop port of the firm")
    port = await risk.call("ACME/trader", "ConfigurePort", settings={"drop_ports": ["ACME/drop"]})
    assert port.settings.drop_ports == ["ACME/drop"]
