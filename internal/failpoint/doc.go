// Package failpoint lets a test hold a daemon at a named point, to kill it there
// or to act behind its back. Only a binary built with the tag "failpoints" has
// them; in any other, they compile to nothing.
package failpoint
