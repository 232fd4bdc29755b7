#!/usr/bin/env bash
# An order's life over Labor Day, with grpcurl alone. The exchange describes its own API.
# First start: lasalle up --at "2026-09-07 10:00"
set -euo pipefail

# One address answers for every service.
address=${LASALLE_ADDRESS:-127.0.0.1:7400}

call() {
  local token=$1 method=$2 request=$3
  grpcurl -plaintext -H "authorization: Bearer $token" -d "$request" \
    "$address" "lasalle_proto.v1.$method"
}

# Prices are integers of 0.0001. A request id that is sent again has no second effect.
order='"symbol": "VX/U6", "side": "SIDE_BUY", "quantity": 5, "price": 179000'

echo "An order is accepted:"
call sandbox-demo MatchingService/PlaceOrder \
  '{"request_id": "1", "client_order_id": "first", '"$order"'}'

echo "The Trade Desk moves the clock past the end of the holiday session."
echo "At each boundary, it waits until no firm has sent a command for a tenth of a second:"
call sandbox-desk SessionService/AdvanceClock \
  '{"request_id": "2", "local_time": "2026-09-07 10:31", "quiet_seconds": 0.1}'

echo "A second order is refused:"
call sandbox-demo MatchingService/PlaceOrder '{"request_id": "3", '"$order"'}'

echo "The first can still be canceled, even after a crash of matching:"
call sandbox-desk TestingService/Crash '{"request_id": "4", "service": "matching"}'
call sandbox-demo MatchingService/CancelOrder \
  '{"request_id": "5", "client_order_id": "first"}'

echo "The Trade Desk asks what was refused:"
call sandbox-desk MatchingService/ListRefusals '{"firm": "DEMO"}'
