package mounts

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/ufs"
)

// CheckRoot says what keeps the root's store from being used.
func (t *Table) CheckRoot(ctx context.Context) error {
	store, err := t.root.Store()
	if err == nil {
		err = store.Check(ctx)
	}
	return blameRoot(err)
}

// MakeRoot makes a local root that is missing, and checks any. It is for a new namespace
// only: later, a missing root is more likely a file system that is not mounted yet.
func (t *Table) MakeRoot(ctx context.Context) error {
	store, err := t.root.open(!t.root.ReadOnly)
	if err == nil {
		err = errors.Join(store.Check(ctx), store.Close())
	}
	return blameRoot(err)
}

func blameRoot(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("alluxio.master.mount.table.root.ufs: %w", err)
}

// RootSystem returns the scheme and authority of the root's store, or "" if that is local.
func (t *Table) RootSystem() string {
	scheme, rest, remote := strings.Cut(t.root.URI, "://")
	if !remote {
		return ""
	}
	authority, _, _ := strings.Cut(rest, "/")
	return scheme + "://" + authority
}

// Beside opens a store that is not mounted, with the root's options, for the caller to
// close. With create, a local one is made if it is missing.
func (t *Table) Beside(uri string, create bool) (ufs.Store, error) {
	return t.Draft(&record.Mount{URI: uri, Options: t.root.Options}).open(create)
}

// CheckPrivate returns an error if every user can read a store, through a shared mount.
func (t *Table) CheckPrivate(other ufs.Store) error {
	for mount, err := range t.All(0) {
		if err != nil {
			return err
		}
		if store, err := mount.Store(); err == nil && mount.Shared && strings.HasPrefix(other.Traits().Location, store.Traits().Location) {
			return fmt.Errorf("every user could read it there, since the mount of %s is shared; name a folder outside that", mount.URI)
		}
	}
	return nil
}
