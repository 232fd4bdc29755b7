import pytest

import lasalle
from lasalle.stack import StackOptions, running
from tests.support.exchanges import exchange_at


async def test_a_sandboxs_tokens_stop_working_once_its_data_is_served_with_a_secret(tmp_path):
    async with exchange_at("2026-10-28 10:00", data=tmp_path) as (_, exchange):
        strong = (await exchange.firm("A")).token
        await exchange.desk.open_port("A", "demo", "sandbox-demo")
    async with running(StackOptions(data=tmp_path, desk_token="a-secret-of-some-length")) as stack:
        async with lasalle.connect_async(stack.address, strong) as trader:
            assert (await trader.port()).firm == "A"
        for token in ("sandbox-demo", "sandbox-desk"):
            with pytest.raises(lasalle.Rejected, match="unauthenticated"):
                await lasalle.connect_async(stack.address, token)
