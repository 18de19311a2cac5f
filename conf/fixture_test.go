package conf

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

// pairs keeps the tables of key=value short.
type pairs = map[string]string

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %#v\nwant %#v", got, want)
	}
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one with %q", parts)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("error %q lacks %q", err, part)
		}
	}
}

// cleanEnvironment hides the developer's own configuration, and returns the new HOME.
func cleanEnvironment(t *testing.T) string {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "ALLUXIO_") {
			t.Setenv(name, "")
		}
	}
	home := t.TempDir()
	t.Setenv("HOME", home)
	return home
}

func writeSite(t *testing.T, dir, content string) string {
	t.Helper()
	must(t, os.MkdirAll(dir, 0o755))
	file := filepath.Join(dir, siteFileName)
	must(t, os.WriteFile(file, []byte(content), 0o600))
	return file
}

// useSite makes content the site file that Load finds, and returns its path.
func useSite(t *testing.T, content string) string {
	t.Helper()
	dir := filepath.Join(cleanEnvironment(t), "conf")
	t.Setenv("ALLUXIO_CONF_DIR", dir)
	return writeSite(t, dir, content)
}

func loadSite(t *testing.T, content string) (*Config, error) {
	t.Helper()
	useSite(t, content)
	return Load(Options{})
}

func mustLoadSite(t *testing.T, content string) *Config {
	t.Helper()
	useSite(t, content)
	return mustLoad(t, Options{})
}

func mustLoad(t testing.TB, opts Options) *Config {
	t.Helper()
	c, err := Load(opts)
	must(t, err)
	return c
}

func with(t testing.TB, flags pairs) *Config {
	t.Helper()
	return mustLoad(t, Options{Isolated: true, Flags: flags})
}

func lookup(t testing.TB, c *Config, name string) Value {
	t.Helper()
	v, ok := c.Lookup(name)
	if !ok {
		t.Fatalf("%s is unknown", name)
	}
	return v
}

func valueOf(t testing.TB, c *Config, name string) string {
	t.Helper()
	return lookup(t, c, name).Value
}
