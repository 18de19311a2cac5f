package sdk

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// OpenOptions configures Open.
type OpenOptions struct {
	ReadType ReadType
}

// A File reads the content that a file had when it was opened, even if the file
// is renamed. If it is replaced or deleted, reads may go on for a while, and
// then fail with ErrChanged or fs.ErrNotExist.
type File struct {
	client    *Client
	ctx       context.Context
	name      string
	info      *FileInfo
	contentID int64
	layout    layout.Layout
	readType  api.ReadType
	fetchers  chooser

	view   atomic.Pointer[view]
	local  localBlocks
	remote remoteBytes
	closed atomic.Bool

	mu     sync.Mutex // for the position, of Read, Seek and WriteTo
	offset int64
	stream stream
}

// Open opens a file for reading. ctx governs its reads too.
func (c *Client) Open(ctx context.Context, name string, options *OpenOptions) (*File, error) {
	path, pathErr := c.resolve(name)
	readType, typeErr := c.readType(cmp.Or(options, new(OpenOptions)).ReadType)
	if err := errors.Join(pathErr, typeErr); err != nil {
		return nil, pathError("open", name, err)
	}
	v, err := c.look(ctx, &api.OpenRequest{Path: path, Freshness: c.freshness})
	if err != nil {
		return nil, pathError("open", name, err)
	}
	f := &File{
		client: c, ctx: ctx, name: name, info: newFileInfo(v.Info), contentID: v.Info.ContentID, readType: readType,
		layout: layout.Layout{Length: v.Info.Length, BlockSize: v.Info.BlockSize},
	}
	f.fetchers = c.newChooser(c.settings.Location.Fetch, f.contentID)
	if err := f.fetchers.measure(ctx, v.workers); err != nil {
		return nil, pathError("open", name, err)
	}
	f.view.Store(v)
	f.local.init(f.layout.Blocks())
	return f, nil
}

// ReadFile returns a whole file. If the file turns out to have been replaced, it
// starts once more.
func (c *Client) ReadFile(ctx context.Context, name string, options *OpenOptions) (data []byte, err error) {
	for range 2 {
		var f *File
		if f, err = c.Open(ctx, name, options); err != nil {
			break
		}
		data = make([]byte, f.layout.Length)
		_, err = f.ReadAt(data, 0)
		if err = errors.Join(err, f.Close()); !errors.Is(err, ErrChanged) {
			break
		}
	}
	if err != nil {
		return nil, err
	}
	return data, nil
}

// fetchersOf returns the workers that could fetch a block, in order.
func (f *File) fetchersOf(v *view, index int32) []*rpc.Worker {
	return f.fetchers.order(v.workers, index, f.layout.BlockLength(index))
}

// Info describes the file as it was when it was opened.
func (f *File) Info() *FileInfo { return f.info }

// Stat is Info, for fs.File.
func (f *File) Stat() (fs.FileInfo, error) { return f.info, nil }

// ReadAt implements io.ReaderAt. By short circuit it is one system call, and
// allocates nothing.
func (f *File) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 {
		return 0, pathError("read", f.name, errs.New(errs.Invalid, "the offset %d is negative", offset))
	}
	n, err = f.read(p, offset, nil)
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

// Read implements io.Reader. It fills p unless the file ends first.
func (f *File) Read(p []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	n, err := f.read(p, f.offset, &f.stream)
	f.offset += int64(n)
	if err == nil && n == 0 && len(p) > 0 {
		err = io.EOF
	}
	return n, err
}

// read fills p as far as the file goes. A sequential reader passes its stream.
func (f *File) read(p []byte, offset int64, s *stream) (n int, err error) {
	if f.closed.Load() {
		return 0, pathError("read", f.name, fs.ErrClosed)
	}
	p = p[:max(0, min(int64(len(p)), f.layout.Length-offset))]
	for n < len(p) {
		index, within := f.layout.Locate(offset + int64(n))
		rest := f.layout.BlockLength(index) - within
		part := p[n:][:min(int64(len(p)-n), rest)]
		if err := f.readBlock(part, index, within, s); err != nil {
			return n, pathError("read", f.name, err)
		}
		n += len(part)
		if s != nil && int64(len(part)) == rest {
			f.local.drop(index) // so that a long scan pins one block at a time
		}
	}
	return n, nil
}

// readBlock fills p from one block, by the shortest way that works.
func (f *File) readBlock(p []byte, index int32, within int64, s *stream) error {
	if err := f.ctx.Err(); err != nil {
		return err
	}
	suspect := false
	if !s.at(index, within) {
		err := f.readLocal(p, index, within)
		if err == nil {
			return nil
		}
		suspect = errors.Is(err, errs.Corrupt)
	}
	if pages := f.client.pages; pages != nil && int64(len(p)) <= pages.pageSize && !s.at(index, within) {
		return f.readPages(p, index, within, suspect)
	}
	return f.readRemote(p, index, within, s, suspect)
}

// Seek implements io.Seeker.
func (f *File) Seek(offset int64, whence int) (int64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += f.offset
	case io.SeekEnd:
		offset += f.layout.Length
	default:
		return 0, pathError("seek", f.name, errs.New(errs.Invalid, "%d is not a whence", whence))
	}
	switch {
	case f.closed.Load():
		return 0, pathError("seek", f.name, fs.ErrClosed)
	case offset < 0:
		return 0, pathError("seek", f.name, errs.New(errs.Invalid, "the offset %d is negative", offset))
	case offset != f.offset:
		f.stream.close()
		f.offset, f.stream.run, f.stream.prefetched = offset, 0, 0
	}
	return offset, nil
}

// WriteTo implements io.WriterTo.
func (f *File) WriteTo(to io.Writer) (written int64, err error) {
	buf := buffers.Get(buffers.Size)
	defer buffers.Put(buf)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.stream.run = f.layout.Length // all of it is wanted
	for {
		n, readErr := f.read(buf, f.offset, &f.stream)
		if n == 0 {
			return written, readErr
		}
		taken, err := to.Write(buf[:n])
		f.offset, written = f.offset+int64(taken), written+int64(taken)
		if err == nil && taken < n {
			err = io.ErrShortWrite
		}
		if err := cmp.Or(err, readErr); err != nil {
			return written, err
		}
	}
}

// Close gives back what the file holds on the workers.
func (f *File) Close() error {
	if f.closed.Swap(true) {
		return pathError("close", f.name, fs.ErrClosed)
	}
	f.local.dropAll()
	f.mu.Lock()
	defer f.mu.Unlock()
	f.stream.close()
	return nil
}
