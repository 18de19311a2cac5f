package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/tools/internal/app"
)

// hostLists has the hosts of each role.
type hostLists map[string][]string

func (t target) hosts(a *app.App) (hostLists, error) {
	config, err := a.Load(conf.AnyRole)
	if err != nil {
		return nil, err
	}
	dir, _ := config.Lookup("alluxio.conf.dir")
	lists := hostLists{}
	for _, role := range t.roles {
		path := filepath.Join(dir.Value, role+"s")
		text, err := os.ReadFile(path)
		if err == nil {
			lists[role], err = parseHosts(string(text))
		}
		if err != nil {
			return nil, fmt.Errorf("%s must list the %ss' hosts, one on each line: %w", path, role, err)
		}
	}
	return lists, nil
}

// hostPattern lets nothing through that ssh could take for an option, or a shell for a command.
var hostPattern = regexp.MustCompile(`^(\w[\w.-]*@)?[\w:][\w.:%-]*$`)

func parseHosts(text string) (hosts []string, _ error) {
	for n, line := range strings.Split(strings.TrimPrefix(text, "\ufeff"), "\n") {
		line, _, _ = strings.Cut(line, "#")
		for host := range strings.FieldsSeq(line) {
			if !hostPattern.MatchString(host) {
				return nil, fmt.Errorf("line %d: %.80q is not a host", n+1, host)
			}
			if !slices.Contains(hosts, host) {
				hosts = append(hosts, host)
			}
		}
	}
	if len(hosts) == 0 {
		return nil, errors.New("it has none")
	}
	return hosts, nil
}

// run runs this program on the hosts of one role after another, and stops after a role that has
// failed anywhere. It must be at the same path on all.
func (lists hostLists) run(ctx context.Context, a *app.App, roles []string, arguments func(role string, nth int) []string) error {
	const atOnce = 64
	self, err := os.Executable()
	for _, role := range roles {
		if err != nil {
			break
		}
		var group errgroup.Group
		group.SetLimit(atOnce)
		failures := make([]error, len(lists[role]))
		for nth, host := range lists[role] {
			args := append([]string{self}, arguments(role, nth)...)
			for key, value := range a.Flags {
				args = append(args, "-D"+key+"="+value)
			}
			group.Go(func() error {
				failures[nth] = runOn(ctx, a, host, args)
				return nil
			})
		}
		err = errors.Join(append(failures, group.Wait())...)
	}
	return err
}

func runOn(ctx context.Context, a *app.App, host string, args []string) error {
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	if host != "localhost" && host != "127.0.0.1" {
		cmd = ssh(ctx, host, args...)
	}
	var out, complaints strings.Builder
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &out, &complaints, time.Second
	err := cmd.Run()
	for line := range strings.Lines(out.String()) {
		a.Say("%s: %s", host, strings.TrimRight(line, "\r\n"))
	}
	for line := range strings.Lines(complaints.String()) {
		a.Warn("%s: %s", host, strings.TrimRight(line, "\r\n"))
	}
	if err == nil || errors.Is(err, exec.ErrWaitDelay) { // which ssh's shared connections cause
		return nil
	}
	switch exit, ended := errors.AsType[*exec.ExitError](err); {
	case !ended:
	case exit.ExitCode() == 255:
		err = errors.New("ssh needs to log in without a password, and to know the host's key")
	case exit.ExitCode() == 127:
		err = fmt.Errorf("Varve must be at %s there too", args[0]) //nolint:staticcheck // a name
	}
	return fmt.Errorf("%s %s has failed on %s: %w", args[1], args[2], host, err)
}

// ssh quotes each word for the shell at the other end.
func ssh(ctx context.Context, host string, words ...string) *exec.Cmd {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return exec.CommandContext(ctx, "ssh", "-o", "BatchMode=yes", "-o", "ConnectTimeout=10", "--", host, strings.Join(quoted, " "))
}
