package hdfs

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"strconv"
	"strings"
	"time"

	gohdfs "github.com/colinmarc/hdfs/v2"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
)

const (
	// cleanUpTime bounds giving up an upload, which a stopping worker waits for.
	cleanUpTime = 5 * time.Second
	// closePatience is how long an ordinary close gets before lease recovery.
	closePatience = time.Second
)

// An upload fails with its pipeline: the library cannot replace a datanode.
type upload struct {
	*session
	store    *store
	ctx      context.Context
	id, name string
	file     *gohdfs.FileWriter
	length   int64
}

func (s *store) Stage(ctx context.Context, id string) (_ ufs.Upload, err error) {
	u := &upload{store: s, ctx: ctx, id: id}
	if u.name, err = s.stagedName(id); err != nil {
		return nil, err
	}
	again := false
	if err := s.persist(ctx, func() (err error) {
		if u.session, err = s.take(ctx); err != nil {
			return err
		}
		if err = u.watch(ctx, func() error { return u.create(again) }); err != nil {
			s.giveBack(u.session)
		}
		again = true
		return err
	}); err != nil {
		return nil, s.explain("create", u.name, err)
	}
	return u, nil
}

func (u *upload) create(again bool) error {
	dir, err := u.Stat(path.Dir(u.name))
	if errors.Is(err, fs.ErrNotExist) {
		if err = u.Mkdir(path.Dir(u.name), 0o755); err == nil || errors.Is(err, fs.ErrExist) {
			dir, err = u.Stat(path.Dir(u.name))
		}
	}
	if err == nil && again {
		err = remove(u.Client, u.name, false)
	}
	if err != nil {
		return err
	}
	if erasureCoded(dir) {
		return errErasureCoded
	}
	defaults, err := u.ServerDefaults()
	if err != nil {
		return err
	}
	replication, replicationErr := u.store.setting("dfs.replication", int64(defaults.Replication))
	blockSize, sizeErr := u.store.setting("dfs.blocksize", defaults.BlockSize)
	if err = errors.Join(replicationErr, sizeErr); err == nil {
		u.file, err = u.CreateFile(u.name, int(replication), blockSize, 0o600)
	}
	return err
}

// setting reads a number as Hadoop writes it, such as 3 or 128m.
func (s *store) setting(key string, fallback int64) (int64, error) {
	text := strings.ToLower(s.conf[key])
	if text == "" {
		return fallback, nil
	}
	shift := 10 * (strings.IndexByte("kmg", text[len(text)-1]) + 1)
	if shift > 0 {
		text = text[:len(text)-1]
	}
	n, err := strconv.ParseUint(text, 10, 33)
	if err != nil || n == 0 {
		return 0, errs.New(errs.Invalid, "%s is %.40q, which is not a positive number", key, s.conf[key])
	}
	return int64(n) << shift, nil
}

func (u *upload) Write(p []byte) (n int, err error) {
	const step = 1 << 20 // for which the time limit is enough
	for n < len(p) && err == nil {
		err = u.watch(u.ctx, func() error {
			written, err := u.file.Write(p[n:min(len(p), n+step)])
			n += written
			return err
		})
	}
	u.length += int64(n)
	return n, u.store.explain("write", u.name, err)
}

// close waits until the namenode has heard from the datanodes, since the file is
// not closed before that.
//
// The library names the last block only the first time that it asks, and a
// namenode that has yet to hear of the block before ignores it then. Asking again
// would never end, so after a while the namenode is made to ask the datanodes.
func (u *upload) close() error {
	attempts := backoff.Attempts{Policy: backoff.Policy{Base: 2 * time.Millisecond, Max: 400 * time.Millisecond, For: u.timeout}}
	for began, closed := time.Now(), false; ; {
		err := u.watch(u.ctx, func() (err error) {
			if time.Since(began) > closePatience {
				closed, err = u.RecoverLease(u.name)
				return err
			}
			if err = u.file.Close(); gohdfs.IsErrReplicating(err) {
				return nil
			}
			closed = true
			return err
		})
		if err != nil || closed {
			return err
		}
		if !attempts.Wait(u.ctx) {
			return errs.New(errs.Unavailable, "the namenode has not confirmed the last block")
		}
	}
}

// Finish's receipt is the file's version.
func (u *upload) Finish() (receipt string, err error) {
	if err = u.close(); err == nil {
		err = u.watch(u.ctx, func() error {
			found, err := u.Stat(u.name)
			if err != nil {
				return err
			}
			if receipt = describe(found).Version; found.Size() != u.length {
				return errs.New(errs.Corrupt, "the namenode counts %d of the %d bytes written", found.Size(), u.length)
			}
			return nil
		})
	}
	if err != nil {
		u.Abort()
		return "", u.store.explain("write", u.name, err)
	}
	u.store.giveBack(u.session)
	return receipt, nil
}

// Abort can leave the file, for the master's sweep to discard.
func (u *upload) Abort() {
	ctx, cancel := context.WithTimeout(context.Background(), cleanUpTime)
	defer cancel()
	_ = u.watch(ctx, func() error {
		_ = u.file.Abandon() // which stops its goroutines, if it has begun a block
		return nil
	})
	u.store.giveBack(u.session)
	_ = u.store.Discard(ctx, u.id)
}
