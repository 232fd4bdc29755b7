"""The records that create a firm and say whose accounts are aggregated. Nothing is changed here."""

from lasalle_proto.v1.journal_pb2 import RiskRecord
from lasalle_proto.v1.risk_pb2 import Account, CreateFirmRequest, Firm, Limits, Person
from lasalle_risk.checks import UNLIMITED, check_count, check_distinct, check_name, check_range
from lasalle_risk.participants import Participants, copied
from lasalle_rulebook.errors import quoted
from lasalle_runtime.errors import Refusal, invalid
from lasalle_runtime.serving.access import CLEARING_MEMBER

MAX_FIRMS = 10_000
MAX_EFIDS_PER_FIRM = 64
MAX_PERSONS = 10_000
MAX_ACCOUNTS_PER_PERSON = 1_000
MAX_EXEMPTIONS_PER_PERSON = 100
MAX_ACCOUNT_LENGTH = 32


def create_firm(participants: Participants, request: CreateFirmRequest) -> RiskRecord:
    name = request.firm.name
    check_name(name, "A firm's name")
    if name in participants.firms:
        raise Refusal("firm_exists", f"There is a firm {name} already.")
    check_count(len(participants.firms) + 1, MAX_FIRMS, "firms")
    check_count(len(request.firm.efids), MAX_EFIDS_PER_FIRM, "EFIDs in a firm")
    firm = Firm(
        name=name,
        clearing_member=request.firm.clearing_member or name,
        efids=request.firm.efids or [name],
    )
    if firm.clearing_member != name:
        _check_clears(participants.firm(firm.clearing_member))
    check_distinct(firm.efids, "EFID")
    for efid in firm.efids:
        check_name(efid, "An EFID")
        if efid in participants.efids:
            raise Refusal("efid_exists", f"Another firm has the EFID {efid}; choose a new one.")
    limits = [_unlimited(efid) for efid in firm.efids if request.unlimited]
    return RiskRecord(firms=[firm], limits=limits)


def set_person(participants: Participants, requested: Person) -> RiskRecord:
    check_name(requested.name, "A person's name")
    if requested.name not in participants.persons:
        check_count(len(participants.persons) + 1, MAX_PERSONS, "persons")
    check_count(len(requested.accounts), MAX_ACCOUNTS_PER_PERSON, "accounts of a person")
    check_count(len(requested.exemptions), MAX_EXEMPTIONS_PER_PERSON, "exemptions of a person")
    person = copied(requested)
    for account in person.accounts:
        _check_account(participants, account, person.name)
    check_distinct([(one.firm, one.account) for one in person.accounts], "account")
    for exemption in person.exemptions:
        exemption.product = participants.product(exemption.product)
        check_range(exemption.position_limit, "position_limit", 1, UNLIMITED)
    check_distinct([one.product for one in person.exemptions], "exempted product")
    return RiskRecord(persons=[person])


def _check_clears(member: Firm) -> None:
    if member.clearing_member != member.name:
        raise invalid(f"{member.name} is no clearing member: {member.clearing_member} clears it.")


def _unlimited(efid: str) -> Limits:
    return Limits(
        efid=efid,
        set_by=CLEARING_MEMBER,
        order_size=UNLIMITED,
        net_long=UNLIMITED,
        net_short=UNLIMITED,
    )


def _check_account(participants: Participants, account: Account, person: str) -> None:
    firm = participants.firm(account.firm).name
    if len(account.account) > MAX_ACCOUNT_LENGTH:
        raise invalid(f"An account has at most {MAX_ACCOUNT_LENGTH} characters.")
    owner = participants.owners.get((firm, account.account), person)
    if owner != person:
        raise Refusal(
            "account_taken",
            f"The account {quoted(account.account)} at {firm} is {owner}'s; "
            f"first set {owner} again without it.",
        )
