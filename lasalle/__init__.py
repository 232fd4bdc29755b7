"""A working model of Cboe Futures Exchange, with a clock that you control."""
