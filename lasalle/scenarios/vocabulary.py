"""The words of a scenario: the exchange's reason codes, and the keys that people write for ours."""

from collections.abc import Collection

from lasalle_rulebook.symbols import suggest

# docs/api.md explains each.
REASONS = """
    account_taken already_filled block_size bulk_message clock_backwards clock_is_real
    contract_expired cross_size disconnected drop_disconnected duplicate_id efid_exists
    engine_disconnected execution_rate expired faults_not_allowed firm_exists forbidden halted
    in_outage in_replay internal invalid_request killed late_report locked_out market_check
    market_closed match_prevention net_limit no_bust_range no_gateway no_market no_prior_close
    not_expired not_local not_tradeable order_rate order_size order_type port_exists port_kind
    port_revoked position_limit price_check price_limit price_range quantity request_id_used
    segment_ended silent slow_reader spread_legs tas_range tick token_used too_many too_soon
    unauthenticated unavailable unfilled unknown_business_day unknown_efid unknown_firm
    unknown_order unknown_port unknown_price unknown_reference unknown_symbol unknown_trade
""".split()  # noqa: SIM905

# The words of the Python client, gRPC, the command line and FIX, with the keys that they may mean.
_SYNONYMS = {
    "quantity size amount volume lots contracts order_qty": "qty position filled",
    "client_order_id order_id cl_ord_id clordid client_id": "id order",
    "order reference": "id",
    "id trade trade_id": "order",
    "new_client_order_id": "new_id",
    "time_in_force": "tif",
    "stop_price trigger": "stop",
    "minimum_quantity min_quantity": "min_qty",
    "limit limit_price px adjusted_price value": "price",
    "price level": "value settlement",
    "expire_time expiry expires good_till": "until",
    "prevention quote_prevention mode": "prevent",
    "level": "prevent_level",
    "group": "prevent_group",
    "attribution": "account efid",
    "options": "stop",
    "instrument contract ticker product": "symbol",
    "root symbol": "product",
    "trader member name": "firm",
    "firm": "buyer",
    "contra_firm counterparty": "seller",
    "account": "buyer_account accounts",
    "symbol qty quantity price": "legs quotes",
    "related_position": "related",
    "derivation": "derived",
    "set_by role party": "by",
    "business_day date on": "day",
    "index person": "name",
    "position_limit": "exemptions",
    "cancel_day_orders_at_segment_end": "holiday_day_orders",
    "cancel_reason": "reason",
    "remaining leaves_qty": "leaves",
    "filled_qty cum_qty": "filled",
    "state": "status phase",
    "status": "phase",
    "last_price": "last",
    "bids best_bid": "bid",
    "asks best_ask offer": "ask",
    "bid_size bid_quantity": "bid_qty",
    "ask_size ask_quantity": "ask_qty",
    "settlement_price": "settlement",
    "lower_limit": "lower",
    "upper_limit": "upper",
    "large_traders": "reportable",
    "advance advance_to advance_by advance_clock clock time": "at",
    "wait sleep": "pause",
    "gateway boe": "gateways",
    "drop_packets packet_loss gap": "lose_packets",
    "start_outage": "outage",
    "restore recover": "end_outage",
    "orders resting_orders": "open_orders",
    "rejections rejects refused": "refusals",
    "for duration": "seconds",
    "path prices": "price_path",
    "trade trade_with hit lift": "take",
    "at time": "start",
    "prices prior_prices load_prior_prices": "settlements",
    "place place_order new_order order": "buy",
    "cancel_order": "cancel",
    "replace_order modify amend": "replace",
    "send_quotes quotes": "bulk_quote",
    "mass_cancel": "cancel_all",
    "lift_lockout": "unlock",
    "request_cross": "cross",
    "report_off_book off_book_report block_trade": "block",
    "accept_off_book off_book_acceptance": "accept",
    "set_limits": "limits",
    "configure_port": "configure",
    "close": "disconnect",
    "set_person": "person",
    "publish_index": "index",
    "correct_trade correction": "bust",
    "spread_definition": "define_spread",
    "change_price_limits price_limit_change": "price_limits",
    "set_daily_price": "settle",
    "set_final_value": "final",
    "assert check verify": "expect",
    "reason refused rejection error": "rejected",
}
# What to write where no single key stands for the word.
_ELSEWHERE = {
    "rejected": "Write it beside the action, as a second key of the step.",
    "side": "The step's own key, buy or sell, is the side.",
    "create_firm": "A firm is made under `firms`, or by its first order.",
    "open_port": "A port is opened by the first order that names it as `port`.",
}


def unknown_key(key: str, known: Collection[str]) -> str:
    """Returns the complaint about a key, with the known one that was most likely meant."""
    word = key.replace("_", "").replace("-", "").replace(" ", "").lower()
    meant = [each for each in known if each.replace("_", "") == word]
    for words, keys in _SYNONYMS.items():
        if word in words.replace("_", "").split():
            meant += [each for each in keys.split() if each in known]
    if meant:
        return f"unknown key. Did you mean {meant[0]}?"
    if key in _ELSEWHERE:
        return f"unknown key. {_ELSEWHERE[key]}"
    return f"unknown key.{suggest(key, known) or ' The keys here are ' + ', '.join(known) + '.'}"
