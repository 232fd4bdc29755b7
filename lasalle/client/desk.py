"""What only the Trade Desk may do. Each call returns once its change is in force."""

import secrets
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Unpack

from lasalle.client import values
from lasalle.client.arguments import checks_arguments, named, unchecked
from lasalle.client.codec import (
    decode,
    encode,
    encode_optional,
    enum_number,
    optional_date,
    optional_units,
    to_units,
)
from lasalle.client.connection import Connection
from lasalle.client.records import Price
from lasalle.client.records.risk import Firm, LargeTraderList, Person, Port, PortTerms
from lasalle.client.records.settlement import LoadedPrices, SettlementPrice
from lasalle.client.routing import UnaryRouter
from lasalle_proto.v1 import common_pb2, matching_pb2, risk_pb2, session_pb2, settlement_pb2


def new_token() -> str:
    return secrets.token_hex(16)


@checks_arguments
class AsyncDesk:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._network = connection.network
        self._call = connection.call
        self._request_id = connection.request_id
        self._router = UnaryRouter(connection)

    async def create_firm(
        self,
        name: str,
        *,
        clearing_member: str = "",
        efids: Sequence[str] = (),
        unlimited: bool = False,
    ) -> Firm:
        """Unless it is `unlimited`, its limits start at zero (Rule 513A(o))."""
        firm = risk_pb2.Firm(name=name, clearing_member=clearing_member, efids=efids)
        request = risk_pb2.CreateFirmRequest(
            request_id=self._request_id(), firm=firm, unlimited=unlimited
        )
        return decode(Firm, await self._call(lambda to: to.risk().CreateFirm, request))

    async def open_port(self, firm: str, name: str, token: str, **terms: Unpack[PortTerms]) -> Port:
        """The caller picks the token, so that it is never in a reply or a journal."""
        request = risk_pb2.OpenPortRequest(
            request_id=self._request_id(),
            firm=firm,
            name=name,
            token=token,
            role=enum_number(common_pb2.Role.DESCRIPTOR, terms.pop("role", "trader")),
            efid=terms.pop("efid", ""),
            settings=encode_optional(risk_pb2.PortSettings, terms.pop("settings", None)),
            max_order_rate=terms.pop("max_order_rate", None),
            quote_port=terms.pop("quote_port", False),
            kind=enum_number(risk_pb2.PortKind.DESCRIPTOR, terms.pop("kind", "any")),
        )
        if terms:
            raise TypeError(f"A port has no term {', '.join(terms)}.")
        return decode(Port, await self._call(lambda to: to.risk().OpenPort, request))

    async def revoke_port(self, port: str) -> None:
        """The token of FIRM/NAME stops working; the port's orders stay."""
        request = risk_pb2.RevokePortRequest(request_id=self._request_id(), port=port)
        await self._call(lambda to: to.risk().RevokePort, request)

    async def set_person(self, person: Person) -> None:
        request = risk_pb2.SetPersonRequest(
            request_id=self._request_id(), person=encode(risk_pb2.Person, person)
        )
        await self._call(lambda to: to.risk().SetPerson, request)

    async def large_traders(self) -> LargeTraderList:
        request = risk_pb2.ListLargeTradersRequest()
        reply = await self._call(lambda to: to.risk().ListLargeTraders, request)
        return decode(LargeTraderList, reply)

    async def halt(self, product: str, *, note: str = "") -> None:
        request = session_pb2.HaltRequest(request_id=self._request_id(), product=product, note=note)
        await self._call(lambda to: to.session().Halt, request)

    async def resume(self, product: str, *, queuing_seconds: int | timedelta | str = 0) -> None:
        """Ends any halt, and opens a product that is waiting for settlement prices."""
        request = session_pb2.ResumeRequest(
            request_id=self._request_id(),
            product=product,
            queuing_seconds=values.whole_seconds(queuing_seconds),
        )
        await self._call(lambda to: to.session().Resume, request)

    async def publish_index(
        self, name: str, value: Price | None = None, *, close: Price | None = None
    ) -> None:
        """Gives an index's value now, its close on the prior Business Day, or both."""
        request = session_pb2.PublishIndexRequest(
            request_id=self._request_id(),
            name=name,
            value=optional_units(value),
            close=optional_units(close),
        )
        await self._call(lambda to: to.session().PublishIndex, request)

    async def bust(self, trade_id: int, market_price: Price) -> list[int]:
        """Busts a trade outside the no-bust range (Policy III), and gives the trades changed."""
        return await self._correct(trade_id, market_price, None)

    async def adjust(self, trade_id: int, market_price: Price, price: Price) -> list[int]:
        """Reprices a trade outside the no-bust range, and gives the trades changed."""
        return await self._correct(trade_id, market_price, price)

    async def define_spread(self, symbol: str) -> None:
        command = matching_pb2.Command(
            spread_definition=matching_pb2.SpreadDefinition(symbol=symbol)
        )
        await self._router.send(command, self._network.shard_of(symbol), lambda _: None)

    async def change_price_limits(
        self,
        symbol: str,
        *,
        lower: Price | None = None,
        upper: Price | None = None,
        remove_lower: bool = False,
        remove_upper: bool = False,
    ) -> None:
        """Sets or removes limits for the day. With only a symbol, a ladder widens by one step."""
        change = matching_pb2.PriceLimitChange(
            symbol=symbol,
            lower=optional_units(lower),
            upper=optional_units(upper),
            remove_lower=remove_lower,
            remove_upper=remove_upper,
        )
        command = matching_pb2.Command(price_limit_change=change)
        await self._router.send(command, self._network.shard_of(symbol), lambda _: None)

    async def load_prior_prices(self, prices: Mapping[str, Price]) -> LoadedPrices:
        """Sets the prior Business Day's settlement prices, by symbol."""
        request = settlement_pb2.LoadPriorPricesRequest(request_id=self._request_id())
        for symbol, price in prices.items():
            request.prices.add(symbol=symbol, price=to_units(price))
        reply = await self._call(lambda to: to.settlement().LoadPriorPrices, request)
        return decode(LoadedPrices, reply)

    async def set_daily_price(
        self, symbol: str, price: Price, business_day: date | str | None = None
    ) -> SettlementPrice:
        request = settlement_pb2.SetDailyPriceRequest(
            request_id=self._request_id(),
            symbol=symbol,
            price=to_units(price),
            business_day=optional_date(business_day),
        )
        reply = await self._call(lambda to: to.settlement().SetDailyPrice, request)
        return decode(SettlementPrice, reply)

    @unchecked
    async def set_final_value(self, symbol: str, value: Price) -> SettlementPrice:
        """Give the value with all its digits: it is rounded once, by the product's rule."""
        request = settlement_pb2.SetFinalValueRequest(
            request_id=self._request_id(),
            symbol=named(values.text, "symbol", symbol),
            value=named(values.digits, "value", value),
        )
        reply = await self._call(lambda to: to.settlement().SetFinalValue, request)
        return decode(SettlementPrice, reply)

    async def _correct(self, trade_id: int, market_price: Price, price: Price | None) -> list[int]:
        correction = matching_pb2.Correction(
            trade_id=trade_id,
            market_price=to_units(market_price),
            adjusted_price=optional_units(price),
        )
        return await self._router.send(
            matching_pb2.Command(correction=correction),
            self._network.shard_of_id(trade_id),
            lambda outcome: list(outcome.trade_ids),
        )
