package sdk

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

const (
	// maxReplicas is how many of its last copies a writer tells the master of.
	// The workers have reported the earlier ones by then.
	maxReplicas = 4096
	// abandonTime bounds telling the master of a failure. The lease covers the rest.
	abandonTime = 5 * time.Second
)

// CreateOptions configures Create.
type CreateOptions struct {
	WriteType WriteType
	BlockSize int64
	// Tier is where the blocks go if there is room: 0 is the top, 1 the next and -1
	// the bottom. Media, such as "SSD", come before it.
	Tier  *int
	Media []string
	// Size is how long the file will be, if that is known. It helps to place the
	// blocks, and binds nobody.
	Size int64
	// Mode is 0666 by default. The umask is taken from it.
	Mode fs.FileMode
	// Overwrite replaces a file that exists, when the writer is closed. Readers
	// get the old content until then, and keep it if the write fails.
	Overwrite bool
	// NoParents fails if the parent is missing, instead of making it.
	NoParents bool
	// These bound the copies of each block, as Replication says. Close returns once
	// the fewest exist.
	MinCopies, MaxCopies, DurableCopies *int
	// TTL counts from Close. A negative one has no end.
	TTL       time.Duration
	TTLAction TTLAction
	// Spread chooses workers by the policy of copyFromLocal, by default each in turn.
	Spread bool
}

// A Writer writes a file from start to end. It ends with Close or Abort. After
// any error nothing of it is kept, and every call returns that error.
type Writer struct {
	client    *Client
	ctx       context.Context
	name      string
	draft     *api.CreateResponse
	placement *api.Placement // nil for the top tier
	takers    chooser
	lost      atomic.Bool // the master has said that the lease is gone
	err       error

	buf      []byte // the start of the next piece
	sent     int64
	target   *target // of the block under way
	replicas []*api.Replica
	staged   *api.Staged
}

// Create starts a file. ctx governs the whole write: if it ends before Close
// does, the file is discarded.
func (c *Client) Create(ctx context.Context, name string, options *CreateOptions) (*Writer, error) {
	options = cmp.Or(options, new(CreateOptions))
	w := &Writer{client: c, ctx: ctx, name: name, placement: c.placement(options)}
	if err := c.change("create", name, func(master *api.MasterClient, id []byte, path string) error {
		writeType, typeErr := c.writeType(options.WriteType)
		lifetime, err := c.lifetimeOf(options.TTL, options.TTLAction)
		if err := errors.Join(typeErr, err); err != nil {
			return err
		}
		// If ctx ends just now, the master should still be heard out: a draft that
		// nobody knows of would hold the name until its lease lapses.
		ctx, cancel := linger(ctx)
		defer cancel()
		w.draft, err = master.Create(ctx, &api.CreateRequest{
			RequestID: id, Path: path, WriteType: writeType, BlockSize: new(cmp.Or(options.BlockSize, c.settings.BlockSize)),
			Mode: c.mode(options.Mode, 0o666), ParentMode: c.mode(0, 0o777), CreateParents: !options.NoParents, Overwrite: options.Overwrite,
			Freshness: c.freshness, PersistWaitMs: new(c.settings.PersistWait.Milliseconds()),
			Replication: c.copiesOf(options), Lifetime: lifetime,
		})
		return err
	}); err != nil {
		return nil, err
	}
	if w.takers = c.newChooser(c.settings.Location.Write, w.draft.ContentID); options.Spread {
		w.takers.policy = c.settings.Location.Copy
	}
	c.leases.add(w)
	if err := w.check("create"); err != nil {
		return nil, err
	}
	return w, nil
}

// linger returns a context that ends a moment after ctx does.
func linger(ctx context.Context) (context.Context, context.CancelFunc) {
	if ctx.Done() == nil || ctx.Err() != nil {
		return ctx, func() {}
	}
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(250*time.Millisecond, cancel) })
	return later, func() { stop(); cancel() }
}

// WriteFile writes a whole file.
func (c *Client) WriteFile(ctx context.Context, name string, data []byte, options *CreateOptions) error {
	w, err := c.Create(ctx, name, options)
	if err != nil {
		return err
	}
	if _, err := w.Write(data); err != nil {
		return err
	}
	return w.Close()
}

// pieceSize returns the length of the next whole piece.
func (w *Writer) pieceSize() int {
	return int(min(buffers.Size, w.draft.BlockSize-w.sent%w.draft.BlockSize))
}

// Write implements io.Writer. Writes of whole MiB are sent without a copy.
func (w *Writer) Write(p []byte) (n int, err error) {
	for err = w.check("write"); err == nil && n < len(p); {
		if size := w.pieceSize(); len(w.buf) == 0 && len(p)-n >= size {
			if err = w.fail("write", w.send(p[n:n+size], false)); err == nil {
				n += size
			}
			continue
		}
		copied := copy(w.room(), p[n:])
		n, err = n+copied, w.filled(copied)
	}
	return n, err
}

// ReadFrom implements io.ReaderFrom. If the source fails so does the writer, so
// that a deferred Close cannot publish half a file.
func (w *Writer) ReadFrom(from io.Reader) (total int64, err error) {
	for err = w.check("write"); err == nil; {
		n, readErr := from.Read(w.room())
		total, err = total+int64(n), w.filled(n)
		if err == nil && readErr == io.EOF { // a wrapped one is a failure
			break
		}
		if err == nil && readErr != nil {
			err = w.discard(pathError("write", w.name, readErr))
		}
	}
	return total, err
}

// room returns the free part of the buffer, as far as the piece goes.
func (w *Writer) room() []byte {
	if w.buf == nil {
		w.buf = buffers.Get(buffers.Size)[:0]
	}
	return w.buf[len(w.buf):w.pieceSize()]
}

// filled takes n more bytes of room into the buffer, and sends it if it is full.
func (w *Writer) filled(n int) error {
	if w.buf = w.buf[:len(w.buf)+n]; len(w.buf) < w.pieceSize() {
		return nil
	}
	piece := w.buf
	w.buf = w.buf[:0]
	return w.fail("write", w.send(piece, false))
}

// Close finishes the file. Once it returns nil the file is whole, for every
// reader, and where its write type says.
func (w *Writer) Close() error {
	if err := w.check("close"); err != nil {
		return err
	}
	if len(w.buf) > 0 || w.target != nil {
		if err := w.send(w.buf, true); err != nil {
			return w.fail("close", err)
		}
	}
	_, err := w.client.cluster.Master().Complete(w.ctx, &api.CompleteRequest{
		RequestID: w.client.cluster.RequestID(), ContentID: w.draft.ContentID, Length: w.sent,
		Replicas: w.replicas[max(0, len(w.replicas)-maxReplicas):], Staged: w.staged,
	})
	if err != nil {
		return w.discard(pathError("close", w.name, err))
	}
	w.end(errClosed)
	return nil
}

// Abort discards the file, unless Close has finished it. So it can be deferred.
func (w *Writer) Abort() {
	if w.err == nil {
		_ = w.discard(errClosed)
	}
}

// errClosed marks a writer that ended well, unlike a source that was closed.
var errClosed = errors.New("closed")

var errLeaseLost = errs.New(errs.LeaseLost, "the file was deleted, taken over by another writer, or left silent for longer than its lease")

func (w *Writer) check(op string) error {
	switch {
	case errors.Is(w.err, errClosed):
		return pathError(op, w.name, fs.ErrClosed)
	case w.err != nil:
		return w.err
	case w.lost.Load():
		return w.fail(op, errLeaseLost)
	default:
		return w.fail(op, w.ctx.Err())
	}
}

// fail passes nil through, and otherwise discards the file.
func (w *Writer) fail(op string, err error) error {
	if err == nil {
		return nil
	}
	// A worker hangs up on a writer that the master has called off.
	if errors.Is(err, errs.Unavailable) {
		ctx, cancel := context.WithTimeout(w.ctx, abandonTime)
		defer cancel()
		if why := w.renewGrant(ctx); errors.Is(why, errs.LeaseLost) {
			err = why
		}
	}
	return w.discard(pathError(op, w.name, err))
}

func (w *Writer) discard(err error) error {
	w.target.abort()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(w.ctx), abandonTime)
	defer cancel()
	_, _ = w.client.cluster.Master().Abandon(ctx, &api.AbandonRequest{ContentID: w.draft.ContentID})
	w.end(err)
	return err
}

func (w *Writer) end(err error) {
	w.client.leases.remove(w)
	w.client.metadata.invalidate()
	buffers.Put(w.buf)
	w.buf, w.target, w.err = nil, nil, err
}

func (w *Writer) renewGrant(ctx context.Context) error {
	response, err := w.client.cluster.Master().RenewGrant(ctx, &api.RenewGrantRequest{ContentID: w.draft.ContentID})
	if err == nil {
		w.draft.Grant = response.Grant
	}
	return err
}
