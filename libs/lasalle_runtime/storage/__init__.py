"""Where the bytes are kept: a back end's interfaces, with SQLite, Kafka and Redis behind them."""
