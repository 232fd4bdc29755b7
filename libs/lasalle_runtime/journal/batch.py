"""One pass of the shared loop: some jobs that were waiting, and the entries that came of them."""

from collections.abc import Callable
from hashlib import sha256
from typing import Generic, Protocol

from google.protobuf.message import Message

from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_proto.v1.journal_pb2 import Answer, Entry
from lasalle_rulebook.errors import RulebookError
from lasalle_runtime.errors import Refusal, invalid
from lasalle_runtime.journal.journaled_state import C, JournaledState
from lasalle_runtime.turns import pause

FINGERPRINT_BYTES = 8
# Of a refusal's sentence, which may quote the request and is stored for ever.
LONGEST_MESSAGE = 1500
ID_USED = Rejection(
    reason="request_id_used",
    message="The port has used this request id for another call. Use a new id.",
)


class Request(Protocol):
    """The message of a control call."""

    request_id: str

    def SerializeToString(self) -> bytes: ...


class Batch(Generic[C]):
    def __init__(self, state: JournaledState[C]) -> None:
        self.state = state
        self.entries: list[Entry] = []
        self._report_due = False
        self._awaited = False

    def take_input(self, journal: str, entries: list[tuple[int, Entry]]) -> None:
        """Shows the core another journal's entries, and makes an entry of what each leads to."""
        core = self.state.core
        self._cut(core.decide())
        for position, entry in entries:
            records = []
            for record in entry.records:
                core.observe(journal, position, record)
                records += core.decide()
                pause()
            self.state.read[journal] = position
            if entry.awaited:
                self._report_due = True
                self._awaited |= core.awaits_readers(journal)
            self._cut(records)

    def control(self, port: str, request: Request, change: Callable[[C], Message]) -> Answer:
        """Makes a change once, however often it is asked for, and returns its Answer.

        Another request with the same id is refused. The entry of a change is awaited: whoever
        reads it reports having done so.
        """
        core = self.state.core
        self._cut(core.decide())
        self._report_due = self._awaited = True
        request_id, digest = request.request_id, fingerprint(request)
        first = self.state.answer(port, request_id) if request_id else None
        if first is not None:
            return first if first.fingerprint in (b"", digest) else Answer(rejection=ID_USED)
        answer = Answer(port=port, request_id=request_id, fingerprint=digest)
        try:
            answer.reply = change(core).SerializeToString()
        except Refusal as refusal:
            answer.rejection.CopyFrom(refusal.rejection)
        except RulebookError as error:
            answer.rejection.CopyFrom(invalid(str(error)).rejection)
        if len(answer.rejection.message) > LONGEST_MESSAGE:
            answer.rejection.message = answer.rejection.message[:LONGEST_MESSAGE]
        if request_id:
            self.state.remember(answer)
        self._cut(core.decide(), answer if request_id else None)
        return answer

    def report(self) -> None:
        """Makes sure that the batch ends in an entry."""
        self._report_due = True

    def close(self) -> list[Entry]:
        """Returns the entries to append, with all that the core has still to say."""
        self._cut(self.state.core.conclude())
        if self._report_due:
            self._add([], None)
        return self.entries

    def _cut(self, records: list[bytes], answer: Answer | None = None) -> None:
        """Adds an entry, unless there is nothing to put in it."""
        if records or answer is not None:
            self._add(records, answer)

    def _add(self, records: list[bytes], answer: Answer | None) -> None:
        """Adds an entry, which also says how far the other journals have been read."""
        entry = Entry(records=records, awaited=self._awaited, answer=answer)
        entry.MergeFromString(self.state.encoded_read_positions())
        self.entries.append(entry)
        self._report_due = self._awaited = False


def fingerprint(request: Request) -> bytes:
    """Returns a digest of a request. Its type counts, since two may have the same bytes."""
    digest = sha256(type(request).__name__.encode() + request.SerializeToString())
    return digest.digest()[:FINGERPRINT_BYTES]
