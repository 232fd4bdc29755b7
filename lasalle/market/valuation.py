"""What each contract is worth, by its curve, its settlement prices and the price path."""

from bisect import bisect_right
from collections.abc import Mapping
from datetime import date, datetime
from operator import attrgetter

from lasalle.client.market import AsyncMarket
from lasalle.files.price_paths import Point
from lasalle.market.curve import Curve
from lasalle.market.listing import Board
from lasalle.market.reading import Settlements


class Valuation:
    def __init__(self, exchange: AsyncMarket, paths: Mapping[str, list[Point]], seed: int) -> None:
        self._settlements = Settlements(exchange)
        self._paths = paths
        self._seed = seed
        self._curves: dict[str, Curve] = {}
        self._on_path: dict[str, int] = {}

    def prices(self, board: Board) -> dict[str, int]:
        """Returns the worth of each quoted contract. That of TAS is its offset, which is zero."""
        if board.is_tas:
            return {contract.symbol: 0 for contract in board.contracts}
        curve = self._curves[board.curve_root]
        return {
            contract.symbol: self._on_path.get(contract.symbol)
            or curve.price(board.product.root, contract.final_settlement_date)
            for contract in board.contracts
        }

    async def update(
        self, futures: list[Board], opened: list[Board], today: date, now: datetime, *, wander: bool
    ) -> None:
        """Brings up to now the curves of those futures that are open."""
        if opened:
            await self._settlements.refresh(futures, today)
        for root in dict.fromkeys(board.curve_root for board in opened):
            boards = [board for board in futures if board.curve_root == root]
            if root not in self._curves:
                self._curves[root] = Curve(boards, today, self._seed)
            curve, pinned = self._curves[root], self._follow_path(boards, now)
            if not curve.update(boards, today, self._settlements.of(boards), pinned) and wander:
                curve.wander()

    def _follow_path(self, boards: list[Board], now: datetime) -> dict[date, int]:
        """Notes the path's latest price for each contract, and returns those by expiry."""
        pinned = {}
        # If VXM and VX both have a path, the curve follows that of VX.
        for board in sorted(boards, key=lambda board: board.product.root == board.curve_root):
            for contract in board.contracts:
                points = self._paths.get(contract.symbol, [])
                if passed := bisect_right(points, now, key=attrgetter("time")):
                    price = self._on_path[contract.symbol] = points[passed - 1].price
                    pinned[contract.final_settlement_date] = price
        return pinned
