#!/bin/sh
# Writes the Java bindings. thrift/generate.sh has checked the compiler's release.
set -eu
cd "$(dirname "$0")"
rm -rf bindings/src
mkdir -p bindings/src/main/java
thrift -out bindings/src/main/java --gen java:generated_annotations=suppress ../../thrift/varve.thrift
