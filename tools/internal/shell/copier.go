package shell

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

// A place is a path in Varve or on this machine.
type place interface {
	fmt.Stringer
	child(name string) place
	stat() (fs.FileInfo, error)
	list() iter.Seq2[fs.FileInfo, error]
	// size adds up a tree as far as it can.
	size(context.Context) int64
	// mkdir reports whether the directory is new.
	mkdir() (bool, error)
	// finish is for a directory that has been filled.
	finish(source fs.FileInfo, fresh bool) error
	read(to io.Writer) error
	// write makes a file of what fill writes. If that fails it leaves nothing behind.
	write(source fs.FileInfo, fill func(io.Writer) error) error
}

// A copier copies files and trees, several files at once. It reports its own failures.
type copier struct {
	*session
	threads int
	// options are those of the files that it makes in Varve.
	options sdk.CreateOptions
	// preserve gives each copy its source's owner, group and mode. With move, which is
	// within Varve, it gets all else too, and the source goes.
	preserve, move bool
	recursive      bool
	// merges puts a lone directory's contents into a dst that exists, and not itself.
	merges bool
	// copied hears of each file, and made, if set, of each new directory.
	copied func(from, to place)
	made   func(to place)

	meter          *app.Meter
	slots          chan struct{}
	files, failing atomic.Int64
}

func (c *copier) addFlags(a *app.App, cmd *cobra.Command) *cobra.Command {
	app.ParallelFlag(cmd, &c.threads, "thread", "", "32", "how many files to copy at once")
	a.Idle(cmd, "buffersize", true, "Varve sizes its buffers itself")
	return cmd
}

func (c *copier) fail(err error) {
	if err != nil {
		c.failing.Add(1)
		c.report(err)
	}
}

// run copies sources to dst, or with several or into, below it. It reports whether all went well.
func (c *copier) run(sources []place, dst place, into bool) bool {
	c.meter = c.Meter(c.ctx, func(ctx context.Context) (total int64) {
		for _, source := range sources {
			total += source.size(ctx)
		}
		return total
	})
	defer c.meter.Close()
	c.slots = make(chan struct{}, c.threads)
	existing, err := dst.stat()
	isDir := err == nil && existing.IsDir()
	var running sync.WaitGroup
	names := map[string]bool{}
	for _, from := range sources {
		switch info, err := from.stat(); {
		case err != nil:
			c.fail(err)
		case info.IsDir() && !c.recursive:
			c.fail(fmt.Errorf("%s is a directory; copy it with cp -R", from))
		case from.String() == standardInput && (into || isDir || info.IsDir()):
			c.fail(errors.New("standard input has no name; copy it by itself, to the path of a new file"))
		case names[info.Name()]:
			c.fail(fmt.Errorf("%s has the same name as an earlier source, and is not copied", from))
		case len(sources) > 1 || (into || isDir) && (!info.IsDir() || !c.merges):
			names[info.Name()] = true
			c.start(&running, from, dst.child(info.Name()), info, nil)
		default:
			c.start(&running, from, dst, info, nil)
		}
	}
	running.Wait()
	return c.failing.Load() == 0 && c.ctx.Err() == nil
}

// start follows local symbolic links, so it keeps the directories above to know a loop by.
func (c *copier) start(running *sync.WaitGroup, from, to place, info fs.FileInfo, above []fs.FileInfo) {
	switch {
	case c.ctx.Err() != nil:
	case slices.ContainsFunc(above, func(dir fs.FileInfo) bool { return os.SameFile(dir, info) }):
		c.fail(fmt.Errorf("%s links to a directory above itself", from))
	case info.IsDir():
		c.fail(c.tree(running, from, to, info, append(above, info)))
	case !info.Mode().IsRegular() && len(above) > 0:
		c.fail(fmt.Errorf("%s is neither a file nor a directory", from))
	default:
		c.slots <- struct{}{}
		running.Go(func() {
			defer func() { <-c.slots }()
			c.fail(c.file(from, to, info))
		})
	}
}

func (c *copier) tree(running *sync.WaitGroup, from, to place, info fs.FileInfo, above []fs.FileInfo) error {
	if contains(from, to) {
		return fmt.Errorf("%s cannot be copied into itself, to %s", from, to)
	}
	fresh, err := to.mkdir()
	if err != nil {
		return err
	}
	if fresh && c.made != nil {
		c.made(to)
	}
	var below sync.WaitGroup
	for entry, err := range from.list() {
		if c.fail(err); err == nil {
			c.start(&below, from.child(entry.Name()), to.child(entry.Name()), entry, above)
		}
		if c.ctx.Err() != nil {
			break
		}
	}
	running.Go(func() {
		below.Wait()
		if c.fail(to.finish(info, fresh)); c.move && c.failing.Load() == 0 {
			c.fail(c.client.Remove(c.ctx, from.String(), nil)) // which takes no file that has come meanwhile
		}
	})
	return nil
}

func (c *copier) file(from, to place, info fs.FileInfo) error {
	err := to.write(info, func(w io.Writer) error { return from.read(c.meter.Count(w)) })
	if err == nil && c.move {
		err = c.removeUnchanged(info.(*sdk.FileInfo))
	}
	if err == nil {
		c.files.Add(1)
		c.copied(from, to)
	}
	return err
}

func (c *copier) sayCopied(from, to place) { c.Say("Copied %s to %s", from, to) }

// sources returns what some arguments match, and whether there is a wildcard among
// them. An argument that matches nothing is reported.
func (c *copier) sources(args []string, isLocal func(arg string) bool) (all []place, wild bool) {
	for _, arg := range args {
		matches := c.remotes(arg)
		if isLocal(arg) {
			matches = c.locals(arg)
		}
		for match, err := range matches {
			if c.fail(err); err == nil {
				all, wild = append(all, match), wild || strings.Contains(arg, "*") && !strings.Contains(match.String(), "*")
			}
		}
	}
	return all, wild
}

// between runs a command line of sources and a destination.
func (c *copier) between(s *session, fromLocal, toLocal func(arg string) bool) (sources []place, dst place, err error) {
	c.session = s
	last := s.args[len(s.args)-1]
	if dst = c.remote(last); toLocal(last) {
		if dst, err = c.local(last); err != nil {
			return nil, nil, err
		}
	}
	sources, wild := c.sources(s.args[:len(s.args)-1], fromLocal)
	several := wild || len(s.args) > 2
	c.merges = c.merges && !several
	if !c.run(sources, dst, several || strings.HasSuffix(last, "/")) {
		return nil, dst, cmp.Or(s.ctx.Err(), error(errReported))
	}
	return sources, dst, nil
}

// errReported ends a command whose failures have all been shown.
var errReported = &app.Exit{Code: app.ExitFailure}

func always(string) bool { return true }
func never(string) bool  { return false }
