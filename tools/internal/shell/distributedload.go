package shell

import (
	"errors"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

type distributedLoading struct {
	options                sdk.LoadOptions
	index, async           bool
	hostFile, excludedFile string
	done                   int64
}

func distributedLoad(a *app.App) *cobra.Command {
	d := new(distributedLoading)
	const use = "distributedLoad [--replication <n>] [--index] [--hosts <h1,h2>] [--excluded-hosts <h1,h2>] [--async] <path>"
	cmd := connected(a, use, "Have chosen workers fetch a tree", cobra.ExactArgs(1), d.run)
	flags := cmd.Flags()
	flags.IntVar(&d.options.Copies, "replication", 1, "how many workers are to have each block")
	flags.BoolVar(&d.index, "index", false, "the path is a local file, or -, with a path to load on each line")
	flags.BoolVar(&d.async, "async", false, "submit the load, as load --submit does")
	flags.StringSliceVar(&d.options.Hosts, "hosts", nil, "use only the workers on these hosts; host:port names one worker")
	flags.StringSliceVar(&d.options.ExcludedHosts, "excluded-hosts", nil, "use no worker on these hosts")
	flags.StringVar(&d.hostFile, "host-file", "", "a local file with more --hosts, one on each line")
	flags.StringVar(&d.excludedFile, "excluded-host-file", "", "a local file with more --excluded-hosts")
	for _, name := range []string{"locality", "locality-file", "excluded-locality", "excluded-locality-file"} {
		flags.Func(name, "", func(string) error { return errors.New("there are no racks in Varve; name the hosts") })
		flags.Lookup(name).Hidden = true
	}
	a.Idle(cmd, "passive-cache", false, "workers always fetch for themselves")
	a.Idle(cmd, "direct-cache", false, "workers always fetch for themselves")
	jobFlags(a, cmd, &d.options.Parallel)
	return app.Explain(cmd, "It exits with 0 only if every copy exists at the end.")
}

// linesOf returns those that are not empty. No file has none.
func linesOf(file string) (lines []string, err error) {
	var text []byte
	switch file {
	case "":
		return nil, nil
	case "-":
		text, err = io.ReadAll(os.Stdin)
	default:
		text, err = os.ReadFile(file)
	}
	if lines = strings.FieldsFunc(strings.TrimPrefix(string(text), "\ufeff"), func(r rune) bool { return r == '\n' || r == '\r' }); err == nil && len(lines) == 0 {
		err = errors.New(file + " is empty")
	}
	return lines, err
}

func (d *distributedLoading) run(s *session) (err error) {
	paths, o := s.args, &d.options
	if d.index {
		paths, err = linesOf(s.args[0])
	}
	hosts, hostsErr := linesOf(d.hostFile)
	excluded, excludedErr := linesOf(d.excludedFile)
	if o.Copies < 1 {
		err = errors.New("--replication must be 1 or more")
	}
	if err := errors.Join(err, hostsErr, excludedErr); err != nil {
		return err
	}
	o.Hosts, o.ExcludedHosts = strings.Fields(strings.Join(append(o.Hosts, hosts...), " ")), strings.Fields(strings.Join(append(o.ExcludedHosts, excluded...), " "))
	if d.async {
		return s.each(paths, func(s *session, path string) error { return s.submit(path, &sdk.SubmitOptions{Target: o.Target}) })
	}
	return s.asJob(func() (int64, int64, error) {
		failed, err := s.loadAll(paths, *o, func(info *sdk.FileInfo) {
			d.done++
			s.Say("Successfully loaded path %s", info.Path)
		})
		return d.done, failed, err
	})
}
