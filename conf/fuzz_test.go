package conf

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzSiteFile(f *testing.F) {
	for _, seed := range []string{
		"alluxio.master.hostname=m # c\r\nalluxio.work.dir=${a}\na:/x\\\n y",
		"\xff\xfea\x00=\x00",
		`s3a.secretKey \ud83d\ude00\`,
		"alluxio.master.port=1\nalluxio.master.rpc.port=01",
		levelsKey + "=2\n" + tierKey(1, "dirs.path") + "=/a,b\n" + tierKey(1, "dirs.quota") + "=1g",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		found, _ := parseProperties("site", data)
		for _, a := range found {
			if !utf8.ValidString(a.name + a.value) {
				t.Errorf("%q=%q is not UTF-8", a.name, a.value)
			}
		}
		r := resolveAll(new(sources).layer(sourceSite, found))
		if r.problems != nil {
			return
		}
		c := &Config{given: r.given, settings: r.settings}
		c.ineffectiveKeys()
		// Whatever a master accepts, its clients must be able to load.
		_, err := c.WithClusterDefaults(c.ClusterDefaults())
		must(t, err)
		if c.Validate() != nil {
			return
		}
		w, err := c.Worker()
		must(t, err)
		for _, tier := range w.Tiers {
			if len(tier.Dirs) == 0 || slices.ContainsFunc(tier.Dirs, func(d Dir) bool { return d.Quota <= 0 || d.Path[0] != '/' }) {
				t.Errorf("the unusable tier %+v passed", tier)
			}
		}
	})
}

func FuzzParseSize(f *testing.F) {
	f.Add("1.5 GiB")
	f.Add("8192PB")
	f.Fuzz(func(t *testing.T, s string) {
		n, err := ParseSize(s)
		if err != nil {
			return
		}
		again, err := ParseSize(formatSize(n))
		must(t, err)
		equal(t, again, n)
	})
}

func FuzzParseDuration(f *testing.F) {
	f.Add("1.5 min")
	f.Add("-1h30m")
	f.Fuzz(func(t *testing.T, s string) {
		d, err := parseDuration(s)
		if err != nil {
			return
		}
		again, err := parseDuration(d.String())
		must(t, err)
		equal(t, again, d)
	})
}

// Views and clients parse normalized values again, and trust the outcome.
func FuzzNormalizeTwice(f *testing.F) {
	for _, seed := range []string{"16 GB", "1.5 S", "[::1]:80, a:1", "file:///a", "/a/../b", "027", "0.50", "ssd,hdd"} {
		f.Add(seed)
	}
	kinds := []kind{size, duration, host, port, listOf(address), location, subfolder, mode, ratio, integer, boolean, listOf(label), listOf(quota)}
	f.Fuzz(func(t *testing.T, s string) {
		for _, k := range kinds {
			once, err := k.normalize(s)
			if err != nil {
				continue
			}
			if twice, err := k.normalize(once); err != nil || twice != once {
				t.Errorf("%s: %q became %q, then %q (%v)", k.name, s, once, twice, err)
			}
		}
	})
}

func FuzzSplitFlags(f *testing.F) {
	f.Add("fs -Da=1,2 -D b= -Xmx1g -- -Dc")
	f.Fuzz(func(t *testing.T, line string) {
		_, rest, err := SplitFlags(strings.Split(line, " "))
		if err != nil {
			return
		}
		flags, again, err := SplitFlags(rest)
		must(t, err)
		equal(t, flags, pairs{})
		equal(t, again, rest)
	})
}

func FuzzSplitWords(f *testing.F) {
	f.Add(`-Da="b c" '-Dd=e'`)
	f.Fuzz(func(t *testing.T, s string) {
		if words, err := splitWords(s); err == nil && slices.Contains(words, "") {
			t.Errorf("%q gave an empty word", s)
		}
		if s != "" && !strings.Contains(s, "'") {
			words, err := splitWords("'" + s + "'")
			must(t, err)
			equal(t, words, []string{s})
		}
	})
}
