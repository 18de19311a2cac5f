package shell

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func distributedMv(a *app.App) *cobra.Command {
	c := &copier{recursive: true, merges: true, preserve: true, move: true, options: sdk.CreateOptions{Spread: true}}
	cmd := connected(a, "distributedMv <src> <dst>", "Move a file, or a directory's contents, also between mounts", cobra.ExactArgs(2), func(s *session) error {
		c.session = s
		if err := c.checkMove(s.args[0], s.args[1]); err != nil {
			return err
		}
		return s.confirm(c.runAsJob(s), "Deleting %s", shown(s.args[0]))
	})
	jobFlags(a, cmd, &c.threads)
	return app.Explain(cmd, "A file goes once its copy is whole, and persisted if it was. It keeps its mode, pin and TTL, and its owner if you may give it away. "+
		"After a failure, run it again for the rest. Within one mount, mv is faster.")
}

// checkMove refuses what could be copied and not deleted.
func (c *copier) checkMove(src, dst string) error {
	mounts, err := c.client.Mounts(c.ctx)
	if err == nil {
		err = c.client.Sync(c.ctx, src)
	}
	if err != nil {
		return err
	}
	top, err := c.client.Stat(c.ctx, src)
	if err != nil {
		return err
	}
	for _, m := range mounts {
		if vpath.Within(m.Path, top.Path) {
			return fmt.Errorf("%s is a mount point, which cannot be moved; use distributedCp", m.Path)
		}
	}
	if mount, _ := app.Locate(mounts, top.Path); mount.ReadOnly {
		return fmt.Errorf("%s is mounted read-only; use distributedCp", mount.Path)
	}
	if contains(c.remote(top.Path), c.remote(dst)) {
		return fmt.Errorf("%s cannot be moved into itself", top.Path)
	}
	return nil
}

// checkSame takes a file for the copy that an interrupted move has made, if it has the
// same bytes. Otherwise it returns the error that it was given.
func (r remote) checkSame(source *sdk.FileInfo, exists error) error {
	present, err := r.client.Stat(r.ctx, r.path)
	if err != nil || present.IsDir() || present.ID == source.ID || present.Size() != source.Size() {
		return exists
	}
	ours, theirs := sha256.New(), sha256.New()
	if errors.Join(r.download(source.Path, ours), r.read(theirs)) != nil || !bytes.Equal(ours.Sum(nil), theirs.Sum(nil)) {
		return exists
	}
	if source.Persistence == sdk.Persisted {
		return r.client.Persist(r.ctx, r.path, nil)
	}
	return nil
}

// carryOver gives a path the limits and the TTL of another.
func (r remote) carryOver(model *sdk.FileInfo) (err error) {
	copies := model.Replication
	if len(copies.Media) > 0 || model.IsDir() && copies.Min > 0 {
		err = r.client.Pin(r.ctx, r.path, copies.Media...)
	}
	if err == nil && !model.IsDir() && (copies.Min > 0 || copies.Max >= 0) {
		err = r.client.SetReplication(r.ctx, r.path, &sdk.ReplicationOptions{Min: &copies.Min, Max: &copies.Max})
	}
	if err == nil && model.TTL >= 0 {
		err = r.client.SetTTL(r.ctx, r.path, max(time.Until(model.Expires), 0), model.TTLAction)
	}
	return err
}

// removeUnchanged asks the under-store too, where the file may be newer than in the cache.
func (s *session) removeUnchanged(copied *sdk.FileInfo) error {
	if err := s.client.Sync(s.ctx, copied.Path); err != nil {
		return err
	}
	now, err := s.client.StatID(s.ctx, copied.ID)
	switch {
	case err != nil:
		return err
	case now.Path != copied.Path || !now.ModTime().Equal(copied.ModTime()) || now.Size() != copied.Size() ||
		copied.UFSVersion != "" && now.UFSVersion != copied.UFSVersion:
		return fmt.Errorf("%s has changed while it was copied, so it stays", copied.Path)
	}
	return s.client.Remove(s.ctx, copied.Path, nil)
}
