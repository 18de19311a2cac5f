package masterd

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"go.uber.org/goleak"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// tester is what testing.T and rapid.T have in common.
type tester interface {
	Helper()
	Fatalf(string, ...any)
	Cleanup(func())
}

func must(t tester, failures ...error) {
	t.Helper()
	if err := errors.Join(failures...); err != nil {
		t.Fatalf("%v", err)
	}
}

// fixture is a master with no workers, which is enough for empty files.
type fixture struct {
	t            tester
	ctx          context.Context
	journal, ufs string
	settings     map[string]string
	running      *Master
	client       *rpc.Client
}

func newFixture(t tester, settings map[string]string) *fixture {
	dir, err := os.MkdirTemp("", "varve-master-")
	must(t, err)
	f := &fixture{t: t, ctx: context.Background(), journal: filepath.Join(dir, "journal"), ufs: filepath.Join(dir, "underFSStorage"), settings: settings}
	settings["alluxio.home"], settings["alluxio.master.rpc.port"], settings["alluxio.master.web.port"] = dir, "0", "0"
	t.Cleanup(func() {
		defer os.RemoveAll(dir)
		f.stop()
	})
	must(t, f.start())
	return f
}

func (f *fixture) start() error {
	config, err := conf.Load(conf.Options{Isolated: true, Runtime: f.settings})
	must(f.t, err)
	if f.running, err = Start(f.ctx, config, slog.New(slog.DiscardHandler)); err == nil {
		f.client = f.as(rpc.ProcessUser())
	}
	return err
}

func (f *fixture) as(user string) *rpc.Client {
	client := rpc.NewClient(rpc.ClientOptions{Masters: []string{f.running.Address()}, User: user})
	f.t.Cleanup(client.Close)
	return client
}

func (f *fixture) stop() {
	if f.running != nil {
		must(f.t, f.running.Stop())
		f.running = nil
	}
}

func (f *fixture) master() *api.MasterClient { return f.client.Master() }

func (f *fixture) mkdir(path string) error {
	_, err := f.master().Mkdir(f.ctx, &api.MkdirRequest{Path: path})
	return err
}
