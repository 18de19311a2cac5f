package conf

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"unicode/utf16"
)

func inUTF16(s string, order binary.AppendByteOrder) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, unit)
	}
	return string(b)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = `alluxio.worker.tieredstore.level0.dirs.path=/mnt/café,\
    /mnt/b
alluxio.worker.ramdisk.size=16GB
# a comment does not continue \
varve.network.compression=SNAPPY
varve.worker.stop.wait=1500ms
`
	want, err := mustLoadSite(t, clean).Worker()
	must(t, err)
	equal(t, want.Tiers[0].Dirs, []Dir{{"/mnt/café", "MEM", 16 * gib, false}, {"/mnt/b", "MEM", 16 * gib, false}})
	equal(t, want.Snappy, true)

	change := func(oldNew ...string) string { return strings.NewReplacer(oldNew...).Replace(clean) }
	for name, content := range map[string]string{
		"BOM":                 "\ufeff" + clean,
		"UTF-16LE":            inUTF16("\ufeff"+change("\n", "\r\n"), binary.LittleEndian),
		"UTF-16BE":            inUTF16("\ufeff"+clean, binary.BigEndian),
		"UTF-16 without BOM":  inUTF16(clean, binary.LittleEndian),
		"one line in Latin-1": "# gr\xfcn\n" + clean,
		"escapes":             change("é", `\u00e9`),
		"CRLF":                change("\n", "\r\n"),
		"CR":                  change("\n", "\r"),
		"blanks":              change("\n", " \t\n \u00a0", "=", " = "),
		"colons":              change("=", ": "),
		"no last line end":    strings.TrimSpace(clean),
		"letter case":         change("SNAPPY", "Snappy", "GB", "gb", "ramdisk", "RamDisk"),
		"units":               change("16GB", "16 GiB", "1500ms", "1.5s"),
		"comments":            change("GB", "GB  # 内存, ${x}", "/mnt/b", "/mnt/b\t#disks", "SNAPPY", "SNAPPY # fast"),
		"1.x name":            change("ramdisk", "memory"),
	} {
		t.Run(name, func(t *testing.T) {
			c := mustLoadSite(t, content)
			got, err := c.Worker()
			must(t, err)
			equal(t, got, want)
			equal(t, c.Warnings(), nil)
		})
	}
}

func TestLatin1ValueIsReadWithAWarning(t *testing.T) {
	file := useSite(t, "alluxio.logs.dir=/caf\xe9\nalluxio.master.rpc.port=1 # gr\xfcn")
	c := mustLoad(t, Options{})
	equal(t, valueOf(t, c, "alluxio.logs.dir"), "/café")
	equal(t, c.Warnings(), []string{file + ":1: alluxio.logs.dir: is not UTF-8 and was read as Latin-1; save the file as UTF-8 to be sure of its letters"})
}

func TestEscapes(t *testing.T) {
	const name = "alluxio.security.login.username"
	for written, want := range (pairs{`a \#1`: "a #1", "a#1": "a#1", `\ud83d\ude00`: "😀", `DOM\\ud83d`: `DOM\ud83d`, "a=b:c": "a=b:c", `a\`: "a"}) {
		equal(t, valueOf(t, mustLoadSite(t, name+"="+written), name), want)
	}
}

func TestEveryProblemIsReportedOnceWithItsPlace(t *testing.T) {
	file := useSite(t, `# header
alluxio.worker.tieredstore.level0.dirs.path=/a,\
  /b
=orphan
alluxio.logs.dir=C:\users
alluxio.conf.dir=/etc
alluxio.master.port=1
alluxio.master.rpc.port=2
alluxio.worker.memory.size=2TX
alluxio.security.login.username=ann # me
alluxio.master.web.port=http
`)
	_, err := Load(Options{})
	wantError(t, err,
		file+":4: the line has a value but no key",
		file+`:5: alluxio.logs.dir: \u needs four hex digits`,
		file+`:6: alluxio.conf.dir: "/etc" cannot be set in the site file`,
		file+`:8: alluxio.master.rpc.port: "2" differs from "1" of alluxio.master.port (`+file+":7)",
		file+`:9: alluxio.worker.memory.size: "2TX" is not a size (try 2TB)`,
		file+`:10: alluxio.security.login.username: "ann # me" holds " #"`,
		file+`:11: alluxio.master.web.port: "http" is not a port`)
	equal(t, strings.Count(err.Error(), "\n")+1, 7)
}

func TestLaterDuplicateWins(t *testing.T) {
	file := useSite(t, "alluxio.master.port=1\nalluxio.master.rpc.port=2\nalluxio.master.port=2\n")
	c := mustLoad(t, Options{})
	equal(t, valueOf(t, c, "alluxio.master.rpc.port"), "2")
	equal(t, c.Warnings(), []string{file + ":3: alluxio.master.port: also set at " + file + ":1; the later value wins"})
}

func TestOnlyTheFirstSiteFileIsRead(t *testing.T) {
	home := cleanEnvironment(t)
	t.Setenv("ALLUXIO_HOME", filepath.Join(home, "a,b"))
	second := writeSite(t, filepath.Join(home, ".alluxio"), "alluxio.master.hostname=second\nalluxio.master.rpc.port=2")
	equal(t, lookup(t, mustLoad(t, Options{}), "alluxio.master.hostname").Source, "SITE_PROPERTY ("+second+")")

	first := writeSite(t, filepath.Join(home, "a,b", "conf"), "alluxio.master.hostname=first")
	c := mustLoad(t, Options{})
	equal(t, valueOf(t, c, "alluxio.master.hostname"), "first")
	equal(t, valueOf(t, c, "alluxio.master.rpc.port"), "19998")
	equal(t, valueOf(t, c, confDirKey), filepath.Dir(first))

	c = mustLoad(t, Options{Flags: pairs{siteDirsKey: home + "/none," + filepath.Dir(second)}})
	equal(t, valueOf(t, c, "alluxio.master.hostname"), "second")
}

func TestUnusableSiteFile(t *testing.T) {
	for complaint, replace := range map[string]func(file string) error{
		"limit of 1 MiB":     func(f string) error { return os.WriteFile(f, []byte(strings.Repeat("#", mib+1)), 0o600) },
		"not a text file":    func(f string) error { return os.WriteFile(f, []byte("PK\x03\x04\x00\x00"), 0o600) },
		"not a regular file": func(f string) error { return syscall.Mkfifo(f, 0o600) },
		"no such file":       func(f string) error { return os.Symlink("gone", f) },
	} {
		file := useSite(t, "")
		must(t, errors.Join(os.Remove(file), replace(file)))
		_, err := Load(Options{})
		wantError(t, err, file, complaint)
	}
	mustLoadSite(t, strings.Repeat("#", mib))
}

func TestUnreadableSiteFile(t *testing.T) {
	if os.Getuid() == 0 {
		t.Skip("root can read every file")
	}
	must(t, os.Chmod(useSite(t, ""), 0))
	if _, err := Load(Options{}); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("got %v, want a permission error", err)
	}
}
