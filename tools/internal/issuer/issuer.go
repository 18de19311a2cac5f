// Package issuer is "varve certs".
package issuer

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/tools/internal/app"
)

// issuer is one run of a subcommand.
type issuer struct {
	*app.App
	dir, out string
	lifetime time.Duration
	force    bool
}

// Command returns "certs" with its subcommands.
func Command(a *app.App) *cobra.Command {
	cmd := app.Group("certs", "Make the certificates for TLS", app.ExitUsage)
	cmd.AddCommand(
		command(a, "init [<host>...]", "Make an authority, and certificates for this machine's daemons and for you", cobra.ArbitraryArgs, (*issuer).init),
		command(a, "daemon <host>...", "Make daemon.pem for a machine, which others reach by these names and addresses", cobra.MinimumNArgs(1), (*issuer).daemon),
		command(a, "user <name>", "Make user-<name>.pem, whose holder is that user", cobra.ExactArgs(1), (*issuer).user),
	)
	return app.Explain(cmd, "The authority is in varve.security.tls.dir. Every machine needs ca.crt there, and only the one that runs this command needs ca.key.")
}

func command(a *app.App, use, short string, args cobra.PositionalArgs, run func(*issuer, []string) error) *cobra.Command {
	i := &issuer{App: a}
	cmd := &cobra.Command{Use: use, Short: short, Args: args, RunE: func(_ *cobra.Command, args []string) error {
		config, err := a.Load(conf.AnyRole)
		if err != nil {
			return err
		}
		if i.lifetime == 0 {
			return errors.New("--valid must be more than 0")
		}
		dir, _ := config.Lookup("varve.security.tls.dir")
		i.dir, i.out = dir.Value, cmp.Or(i.out, dir.Value)
		return run(i, args)
	}}
	app.TimeFlag(cmd, &i.lifetime, "valid", "", "825d", "how long a daemon's or user's certificate holds")
	if cmd.Name() != "init" {
		cmd.Flags().StringVar(&i.out, "out", "", "write to this folder, with a copy of ca.crt, to hand to another machine or user")
		cmd.Flags().BoolVar(&i.force, "force", false, "replace the file, as a renewal does")
	}
	return cmd
}

func (i *issuer) init(hosts []string) error {
	const decade = 3650 * 24 * time.Hour
	self, _ := os.Hostname() // loopback is enough without it
	hosts = append(hosts, "localhost", "127.0.0.1", "::1")
	if checkHost(self) == nil {
		hosts = append(hosts, self)
	}
	for _, name := range []string{"ca.crt", "ca.key"} {
		if _, err := os.Lstat(filepath.Join(i.dir, name)); err == nil {
			return fmt.Errorf("%s has an authority already, and a new one would shut out every certificate of the old; move the folder away first", i.dir)
		}
	}
	if err := checkHost(hosts...); err != nil {
		return err
	}
	pair, err := certs.NewAuthority(max(decade, i.lifetime))
	if err != nil {
		return err
	}
	if err := errors.Join(i.write("ca.key", pair.Key, 0o600), i.write("ca.crt", pair.Certificate, 0o644)); err != nil {
		return err
	}
	i.Print("Wrote %s and ca.key, valid until %s. Whoever has ca.key can be anybody.", filepath.Join(i.dir, "ca.crt"), pair.Expires.Format(time.DateOnly))
	if err := errors.Join(i.daemon(hosts), i.user([]string{rpc.ProcessUser()})); err != nil {
		return err
	}
	i.Print("Set alluxio.network.tls.enabled=true, and restart the daemons.")
	return nil
}

var hostName = regexp.MustCompile(`^(\*\.)?[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*$`)

func checkHost(hosts ...string) error {
	for _, host := range hosts {
		if net.ParseIP(host) == nil && !hostName.MatchString(host) {
			return fmt.Errorf("%q is not a host name or an IP address; give each as an argument of its own, without a port", host)
		}
	}
	return nil
}

func (i *issuer) daemon(hosts []string) error {
	if err := checkHost(hosts...); err != nil {
		return err
	}
	own := certs.Files{Authority: filepath.Join(i.dir, "ca.crt"), Own: filepath.Join(i.dir, "daemon.pem")}
	if present, _ := own.LoadDaemon(); present != nil && i.force && i.out == i.dir && !slices.ContainsFunc(hosts, func(host string) bool { return certs.Covers(present, host) == nil }) {
		return fmt.Errorf("%s is this machine's, and for none of these hosts; use --out for another machine, or delete it first", own.Own)
	}
	return i.issue("daemon.pem", strings.Join(hosts, ", "), func(a certs.Authority) (certs.Pair, error) { return a.ForDaemon(hosts, i.lifetime) })
}

func (i *issuer) user(args []string) error {
	name := args[0]
	if err := rpc.CheckName(name); err != nil {
		return err
	}
	if name == certs.Daemon || strings.ContainsRune(name, filepath.Separator) {
		return fmt.Errorf("a user cannot be called %q", name)
	}
	return i.issue("user-"+name+".pem", name, func(a certs.Authority) (certs.Pair, error) { return a.ForUser(name, i.lifetime) })
}

func (i *issuer) issue(file, holder string, sign func(certs.Authority) (certs.Pair, error)) error {
	certificate, certificateErr := os.ReadFile(filepath.Join(i.dir, "ca.crt"))
	key, keyErr := os.ReadFile(filepath.Join(i.dir, "ca.key"))
	if err := cmp.Or(certificateErr, keyErr); err != nil {
		return fmt.Errorf("%w; run this where varve certs init has made the authority", err)
	}
	authority, err := certs.ParseAuthority(certs.Pair{Certificate: certificate, Key: key})
	if err != nil {
		return fmt.Errorf("ca.crt and ca.key in %s: %w", i.dir, err)
	}
	if copied, _ := os.ReadFile(filepath.Join(i.out, "ca.crt")); !bytes.Equal(copied, certificate) {
		if err := i.write("ca.crt", certificate, 0o644); err != nil {
			return err
		}
	}
	pair, err := sign(authority)
	if err == nil {
		err = i.write(file, slices.Concat(pair.Certificate, pair.Key), 0o600)
	}
	if err == nil {
		i.Print("Wrote %s for %s, valid until %s.", filepath.Join(i.out, file), holder, pair.Expires.Format(time.DateOnly))
	}
	return err
}

func (i *issuer) write(name string, data []byte, mode fs.FileMode) error {
	path := filepath.Join(i.out, name)
	if _, err := os.Lstat(path); err == nil && !i.force {
		return fmt.Errorf("%s exists; --force replaces it, and --out writes elsewhere", path)
	}
	if err := os.MkdirAll(i.out, 0o755); err != nil {
		return err
	}
	if err := disk.WriteFile(path, data); err != nil {
		return err
	}
	return os.Chmod(path, mode)
}
