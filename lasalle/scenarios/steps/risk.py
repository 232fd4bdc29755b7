"""Limits, the kill switch, ports and persons."""

from collections.abc import Iterable

from pydantic import Field

from lasalle.client.records.risk import Account, Exemption, Limits, Person
from lasalle.scenarios.fields import Fields, Name, Price, Text, Whole
from lasalle.scenarios.names import Mention, Use
from lasalle.scenarios.stage import Party, PortFields, Stage
from lasalle.scenarios.steps import Action
from lasalle.scenarios.steps.orders import FirmAction


class _Control(Action):
    firm: Name
    efid: Text = ""
    by: Party = "desk"

    def actor(self) -> str:
        names = {"desk": "The Trade Desk", "clearing_member": "The clearing member"}
        return names.get(self.by, self.firm)

    def mentions(self) -> Iterable[Mention]:
        return [Mention("firm", self.firm), Mention("EFID", self.efid, firm=self.firm)]


class SetLimits(_Control):
    product: Text = ""
    order_size: Whole | None = None
    net_long: Whole | None = None
    net_short: Whole | None = None
    price_check: Price | None = None
    market_check: Price | None = None
    execution_rate: Whole | None = None
    execution_interval_ms: Whole | None = None
    next_business_day: bool = False

    async def play(self, stage: Stage) -> None:
        others = ("firm", "by", "next_business_day")
        limits = Limits(**{key: value for key, value in self if key not in others})
        party = await stage.party(self.by, self.firm)
        await party.set_limits(limits, firm=self.firm, next_business_day=self.next_business_day)

    def tell(self, stage: Stage) -> str:
        return f"{self.actor()} sets limits on {self.firm}: {self.given('firm', 'by')}"


class Kill(_Control):
    block: bool = False

    async def play(self, stage: Stage) -> None:
        party = await stage.party(self.by, self.firm)
        await party.kill(block=self.block, efid=self.efid, firm=self.firm)

    def tell(self, stage: Stage) -> str:
        block = ", and blocks new orders" if self.block else ""
        return f"{self.actor()} uses the kill switch on {self.efid or self.firm}{block}"


class ResetKill(_Control):
    async def play(self, stage: Stage) -> None:
        await (await stage.party(self.by, self.firm)).reset_kill(efid=self.efid, firm=self.firm)

    def tell(self, stage: Stage) -> str:
        return f"{self.actor()} lifts the block on {self.efid or self.firm}"


class ConfigurePort(PortFields, FirmAction):
    async def play(self, stage: Stage) -> None:
        await (await stage.port(self.firm, self.port)).configure_port(self.settings())

    def tell(self, stage: Stage) -> str:
        return f"{self.firm} configures its port: {self.given('firm') or 'the defaults'}"

    def mentions(self) -> Iterable[Mention]:
        return self.on_port(Use.SETS_UP)


class AccountFields(Fields):
    firm: Name
    account: Text = ""


class SetPerson(Action):
    name: Name
    accounts: list[AccountFields]
    # Position limits by product.
    exemptions: dict[Text, Whole] = Field(default_factory=dict)
    alert_only: bool = False

    async def play(self, stage: Stage) -> None:
        accounts = [Account(await stage.firm(each.firm), each.account) for each in self.accounts]
        exemptions = [Exemption(*exemption) for exemption in self.exemptions.items()]
        await stage.desk.set_person(Person(self.name, accounts, exemptions, self.alert_only))

    def tell(self, stage: Stage) -> str:
        accounts = ", ".join(f"{each.firm} {each.account}".strip() for each in self.accounts)
        return f"The Trade Desk records that {self.name} controls {accounts or 'no accounts'}"

    def mentions(self) -> Iterable[Mention]:
        yield Mention("person", self.name, Use.MAKES if self.accounts else Use.NEEDS)
        for each in self.accounts:
            yield Mention("firm", each.firm)
            yield Mention("account", each.account, Use.LISTS, each.firm)
