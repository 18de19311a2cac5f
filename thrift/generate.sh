#!/bin/sh
# Writes the Go code of one IDL file into the current folder. The output differs
# between compiler releases, so only the one that CI checks against will do.
set -eu
want="Thrift version 0.17.0"
if [ "$(thrift --version 2>/dev/null)" != "$want" ]; then
	echo "generating needs the compiler \"$want\" (Debian 12: apt-get install thrift-compiler)" >&2
	exit 1
fi
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
thrift -out "$out" --gen go:skip_remote "$1"
gofmt -w "$out"
name=$(basename "$1" .thrift)
cp "$out"/*/"$name".go "$name".gen.go
cp "$out"/*/"$name"-consts.go consts.gen.go
