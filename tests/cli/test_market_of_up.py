"""The market of `lasalle up` follows its path on a move from any client."""

import grpc
import pytest

import lasalle
from lasalle_proto.v1.session_pb2 import AdvanceClockRequest
from lasalle_proto.v1.session_pb2_grpc import SessionServiceStub
from lasalle_rulebook.times import MINUTE
from tests.support.command import only_complaint, up

PATH = {"10:00": "16.50", "10:30": "18.00", "12:00": "20.00", "12:30": "18.50", "14:00": "25.00"}


@pytest.mark.parametrize("speed", ["0", "2"])
def test_every_move_passes_through_the_path_before_it_returns(tmp_path, speed):
    rows = (f"2026-09-01 {time},VX/U6,{price}\n" for time, price in PATH.items())
    (tmp_path / "path.csv").write_text("Time,Symbol,Price\n" + "".join(rows))
    market = ["--market-symbol", "VX/U6", "--price-path", tmp_path / "path.csv"]
    with (
        up("--at", "2026-09-01 09:00", "--speed", speed, "--no-console", *market) as exchange,
        lasalle.connect(exchange.address, "sandbox-demo") as firm,
        grpc.insecure_channel(exchange.address, [("grpc.enable_http_proxy", 0)]) as channel,
    ):
        dip, spike = firm.buy("VX/U6", 5, "17.00"), firm.sell("VX/U6", 5, "19.50")
        assert "forbidden" in only_complaint(
            exchange.run("clock by 1h 30m --token sandbox-demo"), 1
        )
        assert "at most" in only_complaint(exchange.run("clock by 9999d"), 1)
        assert firm.order(dip).status == "open"
        exchange.ok("clock to 2026-09-01 11:00")
        assert (firm.order(dip).status, firm.order(spike).status) == ("filled", "open")

        request = AdvanceClockRequest(request_id="once", by_nanoseconds=120 * MINUTE)
        for _ in range(2):
            token = [("authorization", "Bearer sandbox-desk")]
            clock = SessionServiceStub(channel).AdvanceClock(request, metadata=token)
            assert clock.local_time.startswith("2026-09-01T13:")
            assert firm.order(spike).status == "filled"
            assert str(firm.book("VX/U6").bids[0].price) == "18.50"
        request.by_nanoseconds += MINUTE
        with pytest.raises(grpc.RpcError, match="request_id_used"):
            SessionServiceStub(channel).AdvanceClock(request, metadata=token)
        assert exchange.stop() == []
