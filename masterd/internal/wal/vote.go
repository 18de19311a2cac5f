package wal

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/internal/disk"
)

const (
	voteFile = "vote"
	pageSize = 4096
)

// A Vote is a raft.StableStore. A key that was never set has a nil value.
type Vote struct {
	mu     sync.Mutex
	file   *os.File
	writes uint64
	values map[string][]byte
}

// HasVote reports whether dir has a vote, which is made before anything else.
func HasVote(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, voteFile))
	return !errors.Is(err, fs.ErrNotExist)
}

// RemoveVote deletes the vote in dir, if there is one.
func RemoveVote(dir string) error { return os.RemoveAll(filepath.Join(dir, voteFile)) }

// OpenVote opens the vote in dir, or makes an empty one.
func OpenVote(dir string) (*Vote, error) {
	path := filepath.Join(dir, voteFile)
	pages, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		pages = make([]byte, 2*pageSize)
		copy(pages, appendRecord(nil, &raft.Log{Data: []byte("{}")}, 0))
		err = disk.WriteFile(path, pages)
	}
	if err != nil {
		return nil, err
	}
	newest, ok := parseRecord(pages)
	if other, otherOK := parseRecord(pages[min(pageSize, len(pages)):]); otherOK && (!ok || other.Index > newest.Index) {
		newest = other
	}
	v := &Vote{writes: newest.Index}
	if json.Unmarshal(newest.Data, &v.values) != nil || v.values == nil {
		return nil, &Damage{File: path}
	}
	v.file, err = os.OpenFile(path, os.O_WRONLY, 0)
	return v, err
}

// Set implements raft.StableStore.
func (v *Vote) Set(key, value []byte) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	values, writes := maps.Clone(v.values), v.writes+1
	values[string(key)] = value
	data, _ := json.Marshal(values) // strings and bytes cannot fail
	page := appendRecord(nil, &raft.Log{Index: writes, Data: data}, 0)
	if len(page) > pageSize {
		return fmt.Errorf("the vote has %d bytes, which is more than its page", len(page))
	}
	_, err := v.file.WriteAt(page, int64(writes%2)*pageSize)
	if err = errors.Join(err, disk.SyncData(v.file)); err == nil {
		v.values, v.writes = values, writes
	}
	return err
}

// Get implements raft.StableStore.
func (v *Vote) Get(key []byte) ([]byte, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.values[string(key)], nil
}

// SetUint64 implements raft.StableStore.
func (v *Vote) SetUint64(key []byte, value uint64) error {
	return v.Set(key, binary.BigEndian.AppendUint64(nil, value))
}

// GetUint64 implements raft.StableStore.
func (v *Vote) GetUint64(key []byte) (uint64, error) {
	value, err := v.Get(key)
	if len(value) != 8 {
		return 0, err
	}
	return binary.BigEndian.Uint64(value), nil
}

// Close closes the file.
func (v *Vote) Close() error { return v.file.Close() }
