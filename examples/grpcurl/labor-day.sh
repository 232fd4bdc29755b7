#!/usr/bin/env bash
# An order's life over Labor Day, with grpcurl alone. The servers describe their own API.
# First start: lasalle up --at "2026-09-07 10:00"
set -euo pipefail

session=${LASALLE_ADDRESS:-127.0.0.1:7400}

call() {
  local address=$1 token=$2 method=$3 request=$4
  grpcurl -plaintext -H "authorization: Bearer $token" -d "$request" \
    "$address" "lasalle_proto.v1.$method"
}

# VX trades in shard 0. An address with no host, like ":7401", is on the session service's host.
matching=$(call "$session" sandbox-demo SessionService/GetDirectory '{}' |
  grep -A 1 '"shards"' | tail -n 1 | tr -d ' ",')
if [[ $matching == :* ]]; then matching=${session%:*}$matching; fi

# Prices are integers of 0.0001. A request id that is sent again has no second effect.
order='"symbol": "VX/U6", "side": "SIDE_BUY", "quantity": 5, "price": 179000'

echo "An order is accepted:"
call "$matching" sandbox-demo MatchingService/PlaceOrder \
  '{"request_id": "1", "client_order_id": "first", '"$order"'}'

echo "The Trade Desk moves the clock past the end of the holiday session:"
call "$session" sandbox-desk SessionService/AdvanceClock \
  '{"request_id": "2", "local_time": "2026-09-07 10:31"}'

echo "A second order is refused:"
call "$matching" sandbox-demo MatchingService/PlaceOrder '{"request_id": "3", '"$order"'}'

echo "The first can still be canceled:"
call "$matching" sandbox-demo MatchingService/CancelOrder \
  '{"request_id": "4", "client_order_id": "first"}'
