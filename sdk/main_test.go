package sdk_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"go.uber.org/goleak"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/masterd"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/workerd"
)

// Most of the SDK's tests are in it/, against real processes.

func TestMain(m *testing.M) {
	err := withCluster(func() error {
		if m.Run() != 0 {
			return errors.New("tests failed")
		}
		return nil
	})
	if err = errors.Join(err, goleak.Find()); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// withCluster runs a cluster in this process, and points the environment at it.
func withCluster(use func() error) (err error) {
	home, err := os.MkdirTemp(testcluster.SharedMemory(), "varve-sdk-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(home)
	settings := map[string]string{
		"alluxio.home": home, "alluxio.master.rpc.port": "0", "alluxio.worker.rpc.port": "0", "alluxio.master.web.port": "0", "alluxio.worker.web.port": "0",
		"alluxio.worker.tieredstore.level0.dirs.path": filepath.Join(home, "tier"),
	}
	ctx, quiet := context.Background(), slog.New(slog.DiscardHandler)
	config, err := conf.Load(conf.Options{Isolated: true, Runtime: settings})
	if err != nil {
		return err
	}
	master, err := masterd.Start(ctx, config, quiet)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, master.Stop()) }()
	settings["alluxio.master.rpc.addresses"] = master.Address()
	if config, err = conf.Load(conf.Options{Isolated: true, Runtime: settings}); err != nil {
		return err
	}
	worker, err := workerd.Start(ctx, config, quiet)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, worker.Stop()) }()
	if err := os.Setenv("ALLUXIO_USER_JAVA_OPTS", "-Dalluxio.site.conf.dir="+home+" -Dalluxio.master.rpc.addresses="+master.Address()); err != nil {
		return err
	}
	return use()
}

func TestShortCircuitReadAtAllocatesNothing(t *testing.T) {
	client, err := sdk.Connect(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	if err := client.WriteFile(t.Context(), "/allocations", make([]byte, 1<<20), &sdk.CreateOptions{WriteType: sdk.MustCache, Overwrite: true}); err != nil {
		t.Fatal(err)
	}
	file, err := client.Open(t.Context(), "/allocations", nil)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	buf := make([]byte, 4096)
	// The average is rounded down, which leaves out what the daemons allocate meanwhile.
	if n := testing.AllocsPerRun(10_000, func() { _, err = file.ReadAt(buf, 12345) }); n != 0 || err != nil {
		t.Fatalf("%v allocations a read, and the error %v", n, err)
	}
}
