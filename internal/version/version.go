// Package version names the build.
package version

// Version is the release that this source is, or leads up to.
const Version = "0.1.0"

// Revision is the git commit. The Makefile sets it at link time.
var Revision = "unknown"
