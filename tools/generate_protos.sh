#!/usr/bin/env bash
# Writes the Python code and type stubs for protos/ into the folder given (by default libs/).
set -euo pipefail
cd "$(dirname "$0")/.."
out=${1:-libs}
PATH="$PATH:$PWD/.venv/bin"
# The interpreter of the environment that holds the stub generators.
python=$(dirname "$(command -v protoc-gen-mypy)")/python
"$python" -m grpc_tools.protoc -I protos --python_out="$out" --mypy_out="quiet:$out" \
  protos/lasalle_proto/v1/*.proto
"$python" -m grpc_tools.protoc -I protos --grpc_python_out="$out" --mypy_grpc_out="quiet:$out" \
  protos/lasalle_proto/v1/{session,matching,risk,settlement,testing,gateway}.proto
