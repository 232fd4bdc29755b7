#!/bin/sh
# Takes a trading system through Thanksgiving with the lasalle command and jq alone.
#
#   ./thanksgiving.sh              tests the example market maker
#   ./thanksgiving.sh COMMAND...   tests COMMAND... ADDRESS TOKEN SYMBOL
#
# It exits with 0 only if every check holds.
set -eu
[ $# -gt 0 ] || set -- python "$(dirname "$0")/../market_maker/market_maker.py"
symbol=VX/Z6

work=$(mktemp -d)
exchange=
system=

is_running() { kill -0 "$1" 2>/dev/null; }

stop() {
  [ -n "$1" ] && kill "$1" 2>/dev/null || return 0
  for _ in 1 2 3 4 5; do
    sleep 1
    is_running "$1" || break
  done
  if is_running "$1"; then kill -s KILL "$1"; fi
  wait "$1" 2>/dev/null || true
}

finish() {
  status=$?
  trap '' HUP INT TERM
  if [ "$status" -ne 0 ] && [ -s "$work/system.log" ]; then
    echo "The system's last output:" >&2
    tail -n 10 "$work/system.log" >&2
  fi
  stop "$system"
  stop "$exchange"
  rm -rf "$work"
  exit "$status"
}
trap finish EXIT
trap 'exit 1' HUP INT TERM

# With no secret the exchange is a sandbox on loopback, and it prints one line when it is ready.
unset LASALLE_DESK_TOKEN LASALLE_TOKEN LASALLE_HOST
mkfifo "$work/ready"
lasalle up --json --port 0 --no-console --at "2026-11-26 10:00" \
  --market-symbol "$symbol" --still-market >"$work/ready" &
exchange=$!
read -r ready <"$work/ready"
LASALLE_ADDRESS=$(printf '%s' "$ready" | jq -er .address)
export LASALLE_ADDRESS

lasalle desk create-firm ACME --unlimited >/dev/null
token=$(lasalle desk open-port ACME/orders --json | jq -er .token)
"$@" "$LASALLE_ADDRESS" "$token" "$symbol" >"$work/system.log" 2>&1 &
system=$!

echo "It quotes in the holiday session."
lasalle wait --firm ACME --orders 1.. --timeout 30

echo "It lives through an outage of matching."
lasalle fault outage matching --for 0.5

echo "It has no order in the book during the break."
lasalle clock to "2026-11-26 12:00" --quiet 0.2 --product VX --boundaries
lasalle wait --firm ACME --orders 0 --timeout 2

echo "It quotes again when trading resumes."
lasalle clock to "2026-11-26 17:05" --quiet 0.2 --product VX --boundaries
lasalle wait --firm ACME --orders 1.. --timeout 10

echo "Nothing that it sent was refused."
lasalle refusals --firm ACME --check

if ! is_running "$system"; then
  echo "The system has ended." >&2
  exit 1
fi
echo "Every check holds."
