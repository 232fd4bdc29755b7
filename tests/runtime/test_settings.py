"""Each bad setting gets one sentence, which repeats no secret."""

import pytest

from lasalle_runtime.errors import StartupError
from lasalle_runtime.settings import load_settings


def load(monkeypatch, **variables):
    for name, value in variables.items():
        monkeypatch.setenv(f"LASALLE_{name}", value)
    return load_settings()


def test_settings_come_from_the_environment(monkeypatch):
    settings = load(monkeypatch, HOST="0.0.0.0", DESK_TOKEN="s" * 16, SHARDS="2, 0,2", PORT="")
    assert (settings.shards, settings.port, settings.sandbox) == ((0, 2), None, False)
    assert "s" * 16 not in repr(settings)
    assert load_settings(port=1).port == 1


@pytest.mark.parametrize("host", ["127.0.0.1", "::1", "localhost"])
def test_the_well_known_token_works_on_loopback(monkeypatch, host):
    assert load(monkeypatch, HOST=host).trade_desk_token == "sandbox-desk"


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"HOST": "0.0.0.0"}, "set LASALLE_DESK_TOKEN to listen beyond loopback"),
        ({"HOST": "exchange.example"}, "set LASALLE_DESK_TOKEN to listen beyond loopback"),
        ({"DESK_TOKEN": "hunter2"}, "LASALLE_DESK_TOKEN needs at least 16 characters"),
        ({"DESK_TOKEN": "hunter2-hunter2-hunter2\n"}, "LASALLE_DESK_TOKEN must be printable ASCII"),
        ({"DESK_TOKEN": "hunter2-hunter2-hünter2"}, "LASALLE_DESK_TOKEN must be printable ASCII"),
        ({"PORT": "70000"}, "LASALLE_PORT: "),
        ({"SPEED": "nan"}, "LASALLE_SPEED: "),
        ({"SHARDS": "4"}, "LASALLE_SHARDS: give shard numbers from 0 to 3"),
        ({"SHARDS": "all"}, "LASALLE_SHARDS: "),
        ({"NAMESPACE": "a.b"}, "LASALLE_NAMESPACE: "),
        ({"TLS_KEY": "key.pem"}, "set both LASALLE_TLS_CERTIFICATE and LASALLE_TLS_KEY"),
        ({"KAFKA_PROTOCOL": "SASL_SSL", "KAFKA_PASSWORD": "hunter2"}, "SASL needs"),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, variables, cause):
    with pytest.raises(StartupError, match=f"^Bad setting: {cause}[^\n]*$") as error:
        load(monkeypatch, **variables)
    assert "hunter2" not in str(error.value)
