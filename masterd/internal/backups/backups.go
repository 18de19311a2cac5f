// Package backups writes the namespace to a file, on the master's disk or where the root
// under-store is, and finds such a file again. A Keeper is safe for concurrent use.
package backups

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path"
	"strings"
	"time"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/staging"
	"github.com/varvefs/varve/masterd/internal/mounts"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/ufs"
)

// The kinds of backup, with which their names begin. Only daily ones are ever deleted.
const (
	OnDemand = "varve-backup-"
	daily    = "varve-daily-"
)

// A Keeper makes and finds backups.
type Keeper struct {
	conf.BackupSettings
	State  *state.State
	Mounts *mounts.Table
	Log    *slog.Logger
}

// A Backup has been written.
type Backup struct {
	URI     string
	Entries int64
}

// resolve returns the URI of a folder that may be given as a path, or not at all.
func (k *Keeper) resolve(dir string, onMaster bool) string {
	system := k.Mounts.RootSystem()
	switch dir = cmp.Or(dir, k.Dir); {
	case strings.Contains(dir, "://"):
		return dir
	case onMaster || system == "":
		return cmp.Or(dir, k.LocalDir)
	default:
		return system + path.Join("/", cmp.Or(dir, "alluxio_backups"))
	}
}

// Write makes a backup in a folder, or by default in the configured one.
func (k *Keeper) Write(ctx context.Context, kind, dir string, onMaster bool) (b Backup, err error) {
	dir = strings.TrimSuffix(k.resolve(dir, onMaster), "/")
	name := "/" + kind + time.Now().UTC().Format("2006-01-02-150405.000") + ".sz"
	store, err := k.prepare(ctx, dir)
	if err == nil {
		defer store.Close()
		b.Entries, err = k.upload(ctx, store, name)
	}
	if err != nil {
		return b, errs.New(errs.Internal, "cannot write a backup to %s: %v", dir, err) // which no client retries
	}
	b.URI = dir + name
	k.Log.Info("wrote a backup", "backup", b.URI, "entries", b.Entries)
	return b, nil
}

// prepare returns a folder as a store, and makes it if it is missing.
func (k *Keeper) prepare(ctx context.Context, dir string) (ufs.Store, error) {
	store, err := k.Mounts.Beside(dir, true)
	if err != nil {
		return nil, err
	}
	if err := k.Mounts.CheckPrivate(store); err != nil { // a backup has the mounts' credentials
		return nil, errors.Join(err, store.Close())
	}
	if err = store.Check(ctx); errors.Is(err, fs.ErrNotExist) && k.Mounts.RootSystem() != "" {
		if below, ok := strings.CutPrefix(dir, k.Mounts.RootSystem()); ok {
			err = k.mkdir(ctx, below)
		}
	}
	if err != nil {
		return nil, errors.Join(err, store.Close())
	}
	return store, nil
}

func (k *Keeper) mkdir(ctx context.Context, dir string) error {
	top, err := k.Mounts.Beside(k.Mounts.RootSystem()+"/", false)
	if err != nil {
		return err
	}
	return errors.Join(top.Mkdir(ctx, dir, ufs.Attrs{Mode: 0o700}), top.Close())
}

func (k *Keeper) upload(ctx context.Context, store ufs.Store, name string) (entries int64, err error) {
	staged := ufs.Staged{ID: "backup-" + staging.NewID(0)}
	upload, err := store.Stage(ctx, staged.ID)
	if err != nil {
		return 0, err
	}
	out := bufio.NewWriterSize(&counter{ctx, upload, &staged.Length}, 1<<20)
	if entries, err = k.State.Backup(out); err == nil {
		err = out.Flush()
	}
	if err != nil {
		upload.Abort()
		return 0, err
	}
	if staged.Receipt, err = upload.Finish(); err != nil {
		return 0, err
	}
	if _, err = store.Publish(ctx, staged, name, ufs.Attrs{Mode: 0o600}, false); err != nil {
		_ = store.Discard(ctx, staged.ID) // the first error says more
	}
	return entries, err
}

type counter struct {
	ctx     context.Context
	to      io.Writer
	written *int64
}

func (c *counter) Write(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := c.to.Write(p)
	*c.written += int64(n)
	return n, err
}

// Open reads a backup: a file of this machine, or a URI.
func (k *Keeper) Open(ctx context.Context, name string) (io.ReadCloser, error) {
	if !strings.Contains(name, "://") {
		return os.Open(name)
	}
	cut := strings.LastIndexByte(name, '/')
	store, err := k.Mounts.Beside(name[:cut+1], false)
	if err != nil {
		return nil, err
	}
	info, err := store.Stat(ctx, name[cut:])
	var file io.ReadCloser
	if err == nil {
		file, err = store.Read(ctx, name[cut:], info.Version, 0, info.Length)
	}
	if err != nil {
		return nil, errors.Join(err, store.Close())
	}
	return opened{file, store}, nil
}

type opened struct {
	io.ReadCloser
	store ufs.Store
}

func (o opened) Close() error { return errors.Join(o.ReadCloser.Close(), o.store.Close()) }
