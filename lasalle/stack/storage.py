"""Where a local exchange keeps its journals: in a folder, or on Kafka and Redis."""

import shutil
import tempfile
import weakref
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import Self

from lasalle.client.forks import is_inherited
from lasalle_runtime.errors import LogError, SnapshotError, StartupError
from lasalle_runtime.json_logging import quiet_libraries
from lasalle_runtime.names import SESSION
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Backend
from lasalle_runtime.storage.sqlite import open_embedded


class Storage:
    def __init__(self, backend: Backend, settings: Settings) -> None:
        self.backend = backend
        self._settings = settings

    @classmethod
    async def open(
        cls, settings: Settings, data: Path | None, exits: AsyncExitStack, *, keep: bool
    ) -> Self:
        """Opens it until `exits` closes. Unless it is kept, it is deleted then."""
        if settings.kafka:
            storage = cls(await _open_deployed(settings), settings)
        else:
            storage = cls(open_embedded(data or _temporary_folder(exits), durable=keep), settings)
        exits.push_async_callback(lambda: storage.backend.close())
        if settings.kafka:
            if not keep:
                exits.push_async_callback(_delete_if_possible, storage)
            try:
                await storage.backend.snapshots.load(SESSION)
            except SnapshotError as error:
                raise StartupError(f"Cannot use {error}") from None
        return storage

    async def empty(self) -> None:
        """Deletes every journal and snapshot, and leaves room for a new exchange."""
        try:
            # A snapshot that outlived its journal would stop the next start.
            await self.backend.snapshots.destroy()
            await self.backend.log.destroy()
        except (LogError, SnapshotError) as error:
            raise StartupError(f"The old exchange cannot be deleted: {error}") from None
        if self._settings.kafka:
            old, self.backend = self.backend, await _open_deployed(self._settings)
            await old.close()


async def _delete_if_possible(storage: Storage) -> None:
    with suppress(LogError, SnapshotError):
        await storage.backend.log.destroy()
        await storage.backend.snapshots.destroy()


def _temporary_folder(exits: AsyncExitStack) -> Path:
    """Makes a folder that goes at the end, but not when a forked child of this process exits."""
    try:
        folder = tempfile.mkdtemp()
    except OSError as error:
        raise StartupError(f"Cannot make a temporary folder: {error.strerror}.") from None

    def remove() -> None:
        if not is_inherited():
            shutil.rmtree(folder, ignore_errors=True)

    exits.callback(weakref.finalize(exits, remove))
    return Path(folder)


async def _open_deployed(settings: Settings) -> Backend:
    # Imported here, so that an embedded exchange never loads Kafka's and Redis's clients.
    from lasalle_runtime.storage.deployed import open_deployed

    quiet_libraries()
    return await open_deployed(settings)
