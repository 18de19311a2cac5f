package conf

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

// The generator is a test so that it can read the registry without the
// package exporting it.
var update = flag.Bool("update", false, "rewrite the template and the reference page")

const (
	templateFile    = siteFileName + ".template"
	referenceFile   = "../docs/configuration.md"
	referenceMarker = "<!-- The rest of this page is written by `go generate ./conf`. -->\n"
)

func TestGeneratedFiles(t *testing.T) {
	page, err := os.ReadFile(referenceFile)
	must(t, err)
	top, _, found := strings.Cut(string(page), referenceMarker)
	if !found {
		t.Fatalf("%s lacks the line %q", referenceFile, referenceMarker)
	}
	for file, want := range map[string]string{
		templateFile:  renderTemplate(),
		referenceFile: top + referenceMarker + renderReference(),
	} {
		if *update {
			must(t, os.WriteFile(file, []byte(want), 0o644))
		}
		if got, err := os.ReadFile(file); err != nil || string(got) != want {
			t.Errorf("%s is stale; run go generate ./conf", file)
		}
	}
}

func TestTemplateUncommentedGivesTheDefaults(t *testing.T) {
	site := strings.NewReplacer("\n#alluxio.", "\nalluxio.", "\n#varve.", "\nvarve.").Replace(renderTemplate())
	var filled []string
	for line := range strings.Lines(site) {
		if !strings.HasSuffix(line, "=\n") && !strings.Contains(line, "tieredstore.level1.") && !strings.HasPrefix(line, tlsDirKey) { // there is one tier, and no TLS
			filled = append(filled, line)
		}
	}
	c := mustLoadSite(t, strings.Join(filled, ""))
	must(t, c.Validate())
	equal(t, c.Warnings(), nil)
	defaults := mustLoad(t, Options{Isolated: true})
	set := 0
	for _, v := range c.All() {
		if strings.HasPrefix(v.Source, sourceSite) {
			set++
			equal(t, v.Value, valueOf(t, defaults, v.Key))
		}
	}
	if set < 50 {
		t.Errorf("the template sets only %d keys", set)
	}
}

// takesEffect is false for a key that exists only to be refused.
func takesEffect(k key) bool {
	return k.idleReason == "" && (k.refusal == nil || !k.isFamily() && k.kind.name != boolean.name)
}

func renderTemplate() string {
	var b strings.Builder
	b.WriteString("# Copy this file to " + siteFileName + " and uncomment what you want to change.\n" +
		"# The values shown are the defaults. docs/configuration.md has the syntax.\n" +
		"# Written by `go generate ./conf`.\n")
	for _, s := range sections {
		heading := "\n### " + s.title + "\n"
		for _, k := range s.keys {
			if !takesEffect(k) || k.name == confDirKey || k.name == siteDirsKey {
				continue
			}
			fmt.Fprintf(&b, "%s\n# %s\n", heading, k.doc)
			heading = ""
			if strings.Contains(k.kind.name, ",") {
				fmt.Fprintf(&b, "# One of %s.\n", typeOf(k))
			}
			if k.computed {
				fmt.Fprintf(&b, "# Default: %s.\n", k.def)
				k.def = ""
			}
			// The global aliases of levels 0 to 2 have entries of their own.
			name := strings.NewReplacer("global.level<N>", "global.level3", "<N>", "1").Replace(k.name)
			fmt.Fprintf(&b, "#%s=%s\n", name, k.def)
		}
	}
	return b.String()
}

func renderReference() string {
	var b strings.Builder
	table := func(heading, columns string, keys []key, cells func(key) []string) {
		for _, k := range keys {
			row := cells(k)
			if row == nil {
				continue
			}
			if heading != "" {
				fmt.Fprintf(&b, "\n%s\n\n| Key | %s |\n|---|%s\n", heading, columns, strings.Repeat("---|", len(row)))
				heading = ""
			}
			names := "`" + strings.Join(append([]string{k.name}, k.aliases...), "`<br>or `") + "`"
			fmt.Fprintf(&b, "| %s | %s |\n", names, strings.Join(row, " | "))
		}
	}

	var all []key
	b.WriteString("\n## Keys\n")
	for _, s := range sections {
		all = append(all, s.keys...)
		table("### "+s.title, "Type | Default | Meaning", s.keys, func(k key) []string {
			if !takesEffect(k) {
				return nil
			}
			return []string{typeOf(k), defaultOf(k), k.doc}
		})
	}

	table("## Refused values\n\nThese promise safety that Varve cannot give, so the process that they concern does not start.",
		"Value | Stops | Why, and what to do", all, func(k key) []string {
			if k.refusal == nil {
				return nil
			}
			stops := map[Role]string{AnyRole: "all", MasterRole: "master", WorkerRole: "worker", UserRole: "client"}
			return []string{k.refusal.when.doc, stops[k.refusal.role], sentence(k.refusal.because)}
		})

	b.WriteString("\n## Keys without effect\n\nVarve checks the values of these keys and warns that they change nothing. " +
		"There is no warning for a value that asks for what Varve does anyway.\n")
	for _, s := range sections {
		table("### "+s.title+", without effect", "Type | In Alluxio | In Varve", s.keys, func(k key) []string {
			if k.idleReason == "" {
				return nil
			}
			why := sentence(k.idleReason)
			if k.harmless != nil {
				why += " No warning for `" + strings.Join(k.harmless, "`, `") + "`."
			}
			return []string{k.kind.name, k.doc, why}
		})
	}
	return b.String()
}

// typeOf leaves out the choices that are refused.
func typeOf(k key) string {
	var choices []string
	for choice := range strings.SplitSeq(k.kind.name, ", ") {
		if !k.refuses(choice) {
			choices = append(choices, choice)
		}
	}
	return strings.Join(choices, ", ")
}

func defaultOf(k key) string {
	switch {
	case k.def == "":
		return "unset"
	case k.computed:
		return k.def
	}
	return "`" + k.def + "`"
}

func sentence(s string) string { return strings.ToUpper(s[:1]) + s[1:] + "." }
