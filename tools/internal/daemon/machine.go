package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/internal/staging"
	"github.com/varvefs/varve/masterd"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/tools/internal/app"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/hdfs"
	"github.com/varvefs/varve/ufs/s3"
	"github.com/varvefs/varve/ufs/stores"
	"github.com/varvefs/varve/workerd"
)

// A machine is this one, with what its daemons are to use.
type machine struct {
	*app.App
	ctx                  context.Context
	role                 role
	config               *conf.Config
	master               conf.MasterSettings
	worker               conf.WorkerSettings
	masterErr, workerErr error
}

func survey(ctx context.Context, a *app.App, r role) (*machine, error) {
	masterConfig, masterErr := a.Load(conf.MasterRole)
	workerConfig, workerErr := a.Load(conf.WorkerRole)
	if err := cmp.Or(masterErr, workerErr); err != nil {
		return nil, err
	}
	m := &machine{App: a, ctx: ctx, role: r, config: masterConfig, workerErr: workerd.Validate(workerConfig)}
	m.master, m.masterErr = masterConfig.Master()
	m.worker, _ = workerConfig.Worker() // as Validate has found
	return m, nil
}

// misconfigured says why a task has nothing to go by.
func (m *machine) misconfigured(task string) error {
	if strings.HasPrefix(task, "worker.") || !m.role.master && !strings.HasPrefix(task, "ufs.") {
		return m.workerErr
	}
	return m.masterErr
}

func (m *machine) checkPort(daemon, host string, port int, key string) error {
	listener, err := new(net.ListenConfig).Listen(m.ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(port)))
	if err == nil {
		return listener.Close()
	}
	if _, own := errors.AsType[runningError](roleNamed(daemon).checkStopped(m.App)); own && errors.Is(err, syscall.EADDRINUSE) {
		return nil
	}
	return fmt.Errorf("%w; stop what uses the port, or set %s", err, key)
}

func (m *machine) checkJournalPort() error {
	address, err := masterd.JournalAddress(m.ctx, m.config)
	if address == "" {
		return err
	}
	port, _ := strconv.Atoi(address[strings.LastIndexByte(address, ':')+1:]) // conf has checked it
	return m.checkPort("master", m.master.BindHost, port, "alluxio.master.embedded.journal.addresses")
}

// checkWritable makes nothing.
func checkWritable(dir, key string) error {
	nearest := existingPart(dir)
	info, err := os.Stat(nearest)
	if err == nil && !info.IsDir() {
		return fmt.Errorf("%s is not a folder; set %s to one", nearest, key)
	}
	if err = cmp.Or(err, unix.Access(nearest, unix.W_OK|unix.X_OK)); err != nil {
		return fmt.Errorf("%s cannot write to %s (%w); make %s and give it to that user, or set %s", rpc.ProcessUser(), nearest, err, dir, key)
	}
	return nil
}

func (m *machine) checkJournal() error {
	const key, least = "alluxio.master.journal.folder", 256 << 20
	dir := m.master.JournalDir
	switch _, free, err := disk.Space(existingPart(dir)); {
	case disk.InRAM(existingPart(dir)):
		return fmt.Errorf("%s is in memory, so a reboot would lose the namespace; set %s to a folder on a disk", dir, key)
	case err == nil && free < least:
		return fmt.Errorf("%s has %s free, and a journal wants %s to begin with; make room, or set %s", dir, bytesize.Format(free), bytesize.Format(least), key)
	}
	return checkWritable(dir, key)
}

func (m *machine) checkLogs() error {
	f, err := m.role.files(m.App)
	return cmp.Or(err, errors.Join(checkWritable(filepath.Dir(f.log), "alluxio.logs.dir"), checkWritable(filepath.Dir(f.pid), "alluxio.work.dir")))
}

func (m *machine) toMount() []conf.Dir {
	if r := (&ramdisk{Tier: m.worker.Tiers[0]}); r.Alias == "MEM" && runtime.GOOS == "linux" {
		return r.unmounted()
	}
	return nil
}

func (m *machine) checkRamdisk() error {
	dirs := m.toMount()
	if len(dirs) == 0 {
		return nil
	}
	if os.Geteuid() != 0 && exec.CommandContext(m.ctx, "sudo", "-n", "-l", "mount").Run() != nil {
		return fmt.Errorf("%s is not in memory, and %s may not mount; have root mount a tmpfs there, or set alluxio.worker.tieredstore.level0.dirs.path to a folder in /dev/shm",
			dirs[0].Path, rpc.ProcessUser())
	}
	m.Say("    %s is not in memory yet, so start with Mount or SudoMount.", dirs[0].Path)
	return nil
}

// checkTiers counts the blocks that a device holds already as room.
func (m *machine) checkTiers() (failures error) {
	wanted := map[any]int64{} // by device
	for level, tier := range m.worker.Tiers {
		key := fmt.Sprint("alluxio.worker.tieredstore.level", level, ".dirs.")
		for _, dir := range tier.Dirs {
			if slices.Contains(m.toMount(), dir) {
				continue
			}
			var stat unix.Stat_t
			_, free, err := disk.Space(existingPart(dir.Path))
			if err = cmp.Or(checkWritable(dir.Path, key+"path"), err, unix.Stat(existingPart(dir.Path), &stat)); err == nil {
				if wanted[stat.Dev] += dir.Quota - bytesIn(filepath.Join(dir.Path, m.worker.DataFolder)); wanted[stat.Dev] > free {
					err = fmt.Errorf("the device of %s has %s free, and the quotas on it need %s; make room, or lower %squota",
						dir.Path, bytesize.Format(free), bytesize.Format(wanted[stat.Dev]), key)
				}
			}
			failures = errors.Join(failures, err)
		}
	}
	return failures
}

func bytesIn(dir string) (bytes int64) {
	entries, _ := os.ReadDir(dir) // before the first start there is none
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			bytes += info.Size()
		}
	}
	return bytes
}

func (m *machine) checkCertificate() error {
	files := m.worker.TLS
	if m.role.master {
		files = m.master.TLS
	}
	config, err := certs.Files(files).LoadDaemon()
	return cmp.Or(err, certs.Expiring(config))
}

func (m *machine) checkUFS() error {
	const key = "alluxio.master.mount.table.root.ufs"
	root := m.master.Root
	if _, err := os.Stat(root.URI); filepath.IsAbs(root.URI) && errors.Is(err, fs.ErrNotExist) && !m.master.RootReadOnly {
		return checkWritable(root.URI, key) // a new namespace makes it
	}
	settings, err := m.config.UnderStore(m.role.confRole(), root)
	var store ufs.Store
	if err == nil {
		store, err = stores.Open(root.URI, stores.Options{S3: s3.Options(settings.S3), HDFS: hdfs.Options(settings.HDFS)})
	}
	if err == nil {
		defer store.Close()
		err = store.Check(m.ctx)
	}
	if err == nil && !m.master.RootReadOnly {
		err = tryWriting(m.ctx, store)
	}
	if err != nil {
		return fmt.Errorf("%w; mend %s, the root's options, or the store's permissions", err, key)
	}
	return nil
}

func tryWriting(ctx context.Context, store ufs.Store) error {
	id := "validate-" + staging.NewID(0)
	upload, err := store.Stage(ctx, id)
	if err != nil {
		return err
	}
	_, err = upload.Finish()
	return cmp.Or(err, store.Discard(ctx, id))
}

// checkLimit goes by the hard limit where a daemon raises the soft one by itself.
func checkLimit(resource int, hard bool, least uint64, what, name string) error {
	var limit unix.Rlimit
	if err := unix.Getrlimit(resource, &limit); err != nil {
		return err
	}
	if hard {
		limit.Cur = limit.Max
	}
	if limit.Cur >= least {
		return nil
	}
	return fmt.Errorf("a daemon may have %d %s, and needs %d; raise %s in /etc/security/limits.conf, or Limit%s in its systemd unit", limit.Cur, what, least, name, strings.ToUpper(name))
}

func (m *machine) checkOpenFiles() error {
	const others = 4096
	return checkLimit(unix.RLIMIT_NOFILE, true, uint64(max(m.master.MaxConnections, m.worker.MaxConnections))+others, "open files", "nofile")
}

func (m *machine) checkThreads() error {
	return checkLimit(unix.RLIMIT_NPROC, false, 1024, "threads", "nproc")
}
