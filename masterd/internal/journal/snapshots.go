package journal

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/masterd/internal/wal"
)

const (
	metaFile      = "meta.json"
	checkpointDir = "db"
	keysFile      = "keys"
)

// snapshotStore keeps the newest snapshot. Raft's own store would copy every
// byte of each; this one lets a local snapshot be a folder of hard links.
type snapshotStore struct {
	dir string
	log *slog.Logger
	// reading is held while a checkpoint is open, which it can be only once.
	reading sync.Mutex
}

func (s *snapshotStore) Create(version raft.SnapshotVersion, index, term uint64, voters raft.Configuration,
	votersIndex uint64, _ raft.Transport,
) (raft.SnapshotSink, error) {
	id := fmt.Sprintf("%d-%d-%d", term, index, time.Now().UnixNano())
	meta := raft.SnapshotMeta{Version: version, ID: id, Index: index, Term: term, Configuration: voters, ConfigurationIndex: votersIndex}
	to := &sink{store: s, meta: meta, dir: filepath.Join(s.dir, id)}
	return to, disk.MkdirAll(to.dir, 0o700)
}

// List returns the finished snapshots, newest first.
func (s *snapshotStore) List() ([]*raft.SnapshotMeta, error) {
	dirs, err := os.ReadDir(s.dir)
	if err != nil {
		return nil, err
	}
	var list []*raft.SnapshotMeta
	for _, dir := range dirs {
		if meta, err := s.readMeta(dir.Name()); err == nil {
			list = append(list, meta)
		} else if dir.IsDir() && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	slices.SortFunc(list, func(a, b *raft.SnapshotMeta) int {
		return cmp.Or(cmp.Compare(b.Index, a.Index), cmp.Compare(b.ID, a.ID))
	})
	return list, nil
}

// newest has the index 0 if there is none.
func (s *snapshotStore) newest() (*raft.SnapshotMeta, error) {
	list, err := s.List()
	return append(list, new(raft.SnapshotMeta))[0], err
}

// received reports whether a snapshot was not made from this master's own log.
func (s *snapshotStore) received(snapshot *raft.SnapshotMeta) bool {
	_, err := os.Stat(filepath.Join(s.dir, snapshot.ID, keysFile))
	return err == nil
}

// restore brings a database up to a snapshot, if it is behind that.
func (s *snapshotStore) restore(snapshot *raft.SnapshotMeta, db *state.State) error {
	if db.Applied() >= snapshot.Index {
		return nil
	}
	_, keys, err := s.Open(snapshot.ID)
	if err == nil {
		err = errors.Join(db.Import(keys), keys.Close())
	}
	if err != nil {
		return fmt.Errorf("%w: %s: %w", errMissing, filepath.Join(s.dir, snapshot.ID), err)
	}
	return nil
}

func (s *snapshotStore) readMeta(id string) (*raft.SnapshotMeta, error) {
	path := filepath.Join(s.dir, id, metaFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	meta := new(raft.SnapshotMeta)
	if err := json.Unmarshal(text, meta); err != nil {
		return nil, &wal.Damage{File: path}
	}
	return meta, nil
}

// Open returns the snapshot as a key stream.
func (s *snapshotStore) Open(id string) (*raft.SnapshotMeta, io.ReadCloser, error) {
	s.reading.Lock()
	defer s.reading.Unlock()
	meta, err := s.readMeta(id)
	if err != nil {
		return nil, nil, err
	}
	keys, err := os.Open(filepath.Join(s.dir, id, keysFile))
	if errors.Is(err, fs.ErrNotExist) {
		keys, err = s.export(id)
	}
	if err != nil {
		return nil, nil, err
	}
	if meta.Size, err = keys.Seek(0, io.SeekEnd); err == nil {
		_, err = keys.Seek(0, io.SeekStart)
	}
	if err != nil {
		return nil, nil, errors.Join(err, keys.Close())
	}
	return meta, keys, nil
}

// export goes through a nameless file, because Raft wants the size first.
func (s *snapshotStore) export(id string) (*os.File, error) {
	keys, err := os.CreateTemp(s.dir, "export")
	if err != nil {
		return nil, err
	}
	if err := errors.Join(os.Remove(keys.Name()), state.Export(filepath.Join(s.dir, id, checkpointDir), keys, s.log)); err != nil {
		return nil, errors.Join(err, keys.Close())
	}
	return keys, nil
}

// prune removes the snapshots before the newest, each one's meta.json first. One that is
// unfinished may still be in the making, but for at the start.
func (s *snapshotStore) prune(unfinishedToo bool) {
	s.reading.Lock()
	defer s.reading.Unlock()
	dirs, err := os.ReadDir(s.dir)
	newest, listErr := s.newest()
	if listErr != nil {
		return
	}
	for _, dir := range dirs {
		meta, _ := s.readMeta(dir.Name())
		if path := filepath.Join(s.dir, dir.Name()); dir.Name() != newest.ID && (meta != nil && meta.Index <= newest.Index || unfinishedToo) {
			_ = os.Remove(filepath.Join(path, metaFile)) // an unfinished one has none
			err = errors.Join(err, os.RemoveAll(path))
		}
	}
	if err != nil {
		s.log.Warn("cannot remove an old snapshot", "error", err)
	}
}

// sink is a snapshot being made: a checkpoint, or the bytes of a key stream.
type sink struct {
	store *snapshotStore
	meta  raft.SnapshotMeta
	dir   string
	keys  *os.File
}

func (s *sink) ID() string { return s.meta.ID }

func (s *sink) checkpointDir() string { return filepath.Join(s.dir, checkpointDir) }

func (s *sink) Write(p []byte) (n int, err error) {
	if s.keys == nil {
		if s.keys, err = os.OpenFile(filepath.Join(s.dir, keysFile), os.O_CREATE|os.O_WRONLY, 0o600); err != nil {
			return 0, err
		}
	}
	return s.keys.Write(p)
}

func (s *sink) Close() error {
	meta, err := json.Marshal(s.meta)
	if s.keys != nil {
		err = errors.Join(err, s.keys.Sync(), s.keys.Close())
	}
	if err == nil {
		err = disk.WriteFile(filepath.Join(s.dir, metaFile), meta)
	}
	if err != nil {
		return errors.Join(err, s.Cancel())
	}
	s.store.prune(false)
	return nil
}

func (s *sink) Cancel() error {
	_ = s.keys.Close() // nil, or closed already, is fine
	return os.RemoveAll(s.dir)
}
