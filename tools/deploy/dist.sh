#!/usr/bin/env bash
# Packs a tarball into dist/ for each os/arch that is named. "make dist" runs it.
set -euo pipefail
cd "$(dirname "$0")/../.."
version=$(sed -n 's/^const Version = "\(.*\)"$/\1/p' internal/version/version.go)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p dist

tarballs=()
for platform in "$@"; do
	name=varve-$version-${platform/\//-}
	top=$stage/$name
	GOOS=${platform%/*} GOARCH=${platform#*/} make --no-print-directory build BIN="$top/bin"
	mkdir "$top"/{conf,client,deploy}
	cp conf/alluxio-site.properties.template "$top/conf"
	cp client/varve-client.jar client/varve-thrift.jar "$top/client"
	cp -R tools/deploy/{systemd,alerts.yml} "$top/deploy"
	cp -R README.md docs "$top"
	chmod -R u+w,go-w,a+rX "$top"
	tar -C "$stage" --owner=0 --group=0 --numeric-owner -czf "dist/$name.tar.gz" "$name"
	tarballs+=("$name.tar.gz")
done
cd dist
shasum -a 256 "${tarballs[@]}" | tee SHA256SUMS
