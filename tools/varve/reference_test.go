package main

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/varvefs/varve/tools/internal/app"
)

var update = flag.Bool("update", false, "rewrite the shell reference")

const preface = `# Shell reference

This page is generated from the commands by ` + "`make generate`" + `.

- Errors go to standard error. A command handles every path, and exits with 255 if any part has failed.
- In a path that is to exist, ` + "`*`" + ` stands for any part of one name, unless a path with that very name exists. Quote it.
- ` + "`-Dkey=value`" + `, anywhere on the line, sets a [key](configuration.md) for that command, such as the write type.
- A file that is still being written lists with size 0, and 0% cached. Ctrl-C leaves no partial file.
- Unless the write type is THROUGH or CACHE_THROUGH, a directory reaches the under-store with its first persisted file.
- A copy gets its mode from the umask key, and not from its source. A local file that is replaced keeps its own.
- Copies, loads and persists show a progress bar when standard error is a terminal.
- ` + "`source <(varve completion bash)`" + ` completes commands and paths. There are scripts for zsh and fish too.
`

func TestShellReference(t *testing.T) {
	page, lacking := new(strings.Builder), new(strings.Builder)
	page.WriteString(preface)
	describe(page, lacking, commands(new(app.App)))
	fmt.Fprintf(page, "\n## Commands of Alluxio that Varve lacks\n\n| Command | Instead |\n|---|---|\n%s", lacking)
	const file = "../../docs/shell.md"
	if *update {
		if err := os.WriteFile(file, []byte(page.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(file); err != nil || string(got) != page.String() {
		t.Fatalf("%s is out of date; run make generate (%v)", file, err)
	}
}

func describe(page, lacking *strings.Builder, cmd *cobra.Command) {
	name := strings.TrimPrefix(cmd.CommandPath(), "varve ")
	switch {
	case cmd.Hidden:
		fmt.Fprintf(lacking, "| `%s` | %s |\n", name, cmd.Short)
	case cmd.Use != cmd.Name() || !cmd.HasSubCommands():
		cmd.DisableFlagsInUseLine = true
		fmt.Fprintf(page, "\n## %s\n\n`%s`\n\n%s\n", name, cmd.UseLine(), strings.TrimSpace(cmd.Short+". "+strings.TrimPrefix(cmd.Long, cmd.Short+".\n\n")))
		separator := "\n"
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if !f.Hidden && f.Name != "help" {
				fmt.Fprintf(page, "%s- %s\n", separator, describeFlag(f))
				separator = ""
			}
		})
	}
	for _, sub := range cmd.Commands() {
		describe(page, lacking, sub)
	}
}

func describeFlag(f *pflag.Flag) string {
	text := fmt.Sprintf("`--%s`: %s", f.Name, f.Usage)
	if f.Shorthand != "" {
		text = fmt.Sprintf("`-%s`, %s", f.Shorthand, text)
	}
	switch f.DefValue {
	case "", "0", "false", "[]":
		return text
	default:
		return fmt.Sprintf("%s (default %s)", text, f.DefValue)
	}
}
