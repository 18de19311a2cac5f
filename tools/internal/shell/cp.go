package shell

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func copyFromLocal(a *app.App) *cobra.Command {
	c := &copier{recursive: true, merges: true, options: sdk.CreateOptions{Spread: true}}
	cmd := connected(a, "copyFromLocal [--thread <n>] <src>... <dst>", "Copy local files, or a directory's contents, into Varve", cobra.MinimumNArgs(2), func(s *session) error {
		var whole []place // of which the last line speaks
		c.copied = func(from, to place) {
			if !slices.Contains(whole, from) {
				c.sayCopied(from, to)
			}
		}
		if only, _ := c.local(s.args[0]); len(s.args) == 2 {
			whole = append(whole, only)
		}
		sources, dst, err := c.between(s, always, never)
		if len(sources) == 1 && slices.Contains(whole, sources[0]) {
			c.sayCopied(sources[0], dst)
		}
		return err
	})
	return c.addFlags(a, app.Explain(cmd, "A src of - is standard input. Nothing is replaced, and a file that fails or is interrupted leaves nothing."))
}

func copyToLocal(a *app.App) *cobra.Command {
	c := &copier{recursive: true, merges: true}
	c.copied, c.made = c.sayCopied, func(to place) { c.Say("Create directory: %s", to) }
	cmd := connected(a, "copyToLocal [--thread <n>] <src>... <dst>", "Copy files, or a directory's contents, out of Varve", cobra.MinimumNArgs(2), func(s *session) error {
		if s.args[len(s.args)-1] == "-" {
			return s.toStandardOutput()
		}
		_, _, err := c.between(s, never, always)
		return err
	})
	return c.addFlags(a, app.Explain(cmd, "A dst of - is standard output. A local file is replaced only by a whole one."))
}

func (s *session) toStandardOutput() error {
	return s.each(s.args[:len(s.args)-1], func(s *session, path string) error { return s.download(path, s.Out) })
}

func isFileURI(arg string) bool { return strings.HasPrefix(arg, "file://") }

func cp(a *app.App) *cobra.Command {
	c := new(copier)
	c.copied, c.made = c.sayCopied, func(to place) { c.Say("Created directory: %s", to) }
	cmd := connected(a, "cp [-R] [-p] [-f] [--thread <n>] <src>... <dst>", "Copy within Varve, or with file:// into it or out of it", cobra.MinimumNArgs(2), func(s *session) error {
		isLocal := func(arg string) bool { return isFileURI(arg) || arg == "-" }
		switch last := len(s.args) - 1; {
		case isFileURI(s.args[last]) && slices.ContainsFunc(s.args[:last], isLocal):
			return errors.New("the source and the destination are both local")
		case s.args[last] == "-":
			return s.toStandardOutput()
		case c.preserve && slices.ContainsFunc(s.args, isLocal):
			return errors.New("-p is for copies within Varve")
		}
		_, _, err := c.between(s, isLocal, isFileURI)
		return err
	})
	recursiveFlag(cmd, &c.recursive, "copy directories")
	cmd.Flags().BoolVarP(&c.preserve, "preserve", "p", false, "keep the owner, the group and the mode")
	cmd.Flags().BoolVarP(&c.options.Overwrite, "overwrite", "f", false, "replace files in Varve, which keep their mode")
	return c.addFlags(a, app.Explain(cmd, "A dst that is a directory gets each src as an entry."))
}
