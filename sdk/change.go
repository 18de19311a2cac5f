package sdk

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"time"

	"github.com/varvefs/varve/thrift/api"
)

// change makes one change to the namespace, which takes effect once however
// often it has to be sent.
func (c *Client) change(op, name string, call func(master *api.MasterClient, requestID []byte, path string) error) error {
	path, err := c.resolve(name)
	if err == nil {
		defer c.metadata.invalidate() // even a failure may have changed something
		err = call(c.cluster.Master(), c.cluster.RequestID(), path)
	}
	return pathError(op, name, err)
}

// MkdirOptions configures Mkdir and MkdirAll.
type MkdirOptions struct {
	// Mode is 0777 by default. The umask is taken from it.
	Mode fs.FileMode
	// With Through or CacheThrough the directory is made in the under-store at
	// once; otherwise when a file in it is persisted.
	WriteType WriteType
	// Parents makes Mkdir create missing parents.
	Parents bool
	// TTL covers all that is ever put into it. A negative one has no end.
	TTL       time.Duration
	TTLAction TTLAction
}

// Mkdir makes a directory that must not exist yet.
func (c *Client) Mkdir(ctx context.Context, name string, options *MkdirOptions) error {
	return c.mkdir(ctx, name, cmp.Or(options, new(MkdirOptions)), false)
}

// MkdirAll makes a directory and its parents, unless it exists.
func (c *Client) MkdirAll(ctx context.Context, name string, options *MkdirOptions) error {
	return c.mkdir(ctx, name, cmp.Or(options, new(MkdirOptions)), true)
}

func (c *Client) mkdir(ctx context.Context, name string, options *MkdirOptions, all bool) error {
	return c.change("mkdir", name, func(master *api.MasterClient, id []byte, path string) error {
		writeType, typeErr := c.writeType(options.WriteType)
		lifetime, err := c.lifetimeOf(options.TTL, options.TTLAction)
		if err = errors.Join(typeErr, err); err == nil {
			_, err = master.Mkdir(ctx, &api.MkdirRequest{
				RequestID: id, Path: path, Mode: c.mode(options.Mode, 0o777), WriteType: writeType,
				CreateParents: all || options.Parents, AllowExisting: all, Freshness: c.freshness, Lifetime: lifetime,
			})
		}
		return err
	})
}

// Rename moves a file or a directory, atomically for Varve's clients. Unlike os.Rename
// it replaces nothing: the new name must not exist.
func (c *Client) Rename(ctx context.Context, name, newName string) error {
	return c.change("rename", name, func(master *api.MasterClient, id []byte, path string) error {
		destination, err := c.resolve(newName)
		if err != nil {
			return pathError("to", newName, err)
		}
		_, err = master.Rename(ctx, &api.RenameRequest{
			RequestID: id, Path: path, Destination: destination, Freshness: c.freshness, Persist: &c.settings.PersistOnRename,
		})
		return err
	})
}

// RemoveOptions configures Remove and RemoveAll.
type RemoveOptions struct {
	// Recursive makes Remove take a directory with all that is in it.
	Recursive bool
	// Unchecked also deletes what the under-store has in the tree and Varve has
	// not seen. Without it, such a tree is left whole and the error is ErrNotEmpty.
	Unchecked bool
	// KeepInUFS leaves the under-store as it is, so what it has is found again.
	// Files that it lacks are deleted all the same.
	KeepInUFS bool
}

// Remove deletes a file or an empty directory, in the under-store too.
func (c *Client) Remove(ctx context.Context, name string, options *RemoveOptions) error {
	options = cmp.Or(options, new(RemoveOptions))
	return c.change("remove", name, func(master *api.MasterClient, id []byte, path string) error {
		_, err := master.Remove(ctx, &api.RemoveRequest{
			RequestID: id, Path: path, Recursive: options.Recursive, Unchecked: options.Unchecked || c.settings.DeleteUnchecked,
			KeepInUfs: options.KeepInUFS, Freshness: c.freshness,
		})
		return err
	})
}

// RemoveAll is a recursive Remove for which a missing path is no error.
func (c *Client) RemoveAll(ctx context.Context, name string, options *RemoveOptions) error {
	all := *cmp.Or(options, new(RemoveOptions))
	all.Recursive = true
	if err := c.Remove(ctx, name, &all); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
