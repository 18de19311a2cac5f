package runtests

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

// An operation is a file's content, and the size of the calls that move it.
type operation string

const (
	basic              operation = "BASIC"
	basicNonByteBuffer operation = "BASIC_NON_BYTE_BUFFER"
)

func (op operation) content() (data []byte, step int) {
	const numbers = 20
	var order binary.AppendByteOrder = binary.NativeEndian
	step = 4 * numbers
	if op == basicNonByteBuffer {
		order, step = binary.BigEndian, 4
		data = order.AppendUint32(data, numbers)
	}
	for i := range uint32(numbers) {
		data = order.AppendUint32(data, i)
	}
	return data, step
}

type testCase struct {
	operation operation
	readType  sdk.ReadType
	writeType sdk.WriteType
}

type bench struct {
	client *sdk.Client
	dir    string
	mounts []sdk.Mount
}

// settle is how long a state that comes in the background may take.
var settle = backoff.Policy{Base: time.Millisecond, Max: 100 * time.Millisecond, For: 30 * time.Second}

func (b bench) check(ctx context.Context, c testCase) error {
	path := fmt.Sprintf("%s/%s_%s_%s", b.dir, c.operation, c.readType, c.writeType)
	data, step := c.operation.content()
	if err := b.write(ctx, path, c.writeType, data, step); err != nil {
		return err
	}
	cached, persisted := c.writeType != sdk.Through, c.writeType != sdk.MustCache
	if err := b.expect(ctx, path, data, cached, persisted, c.writeType == sdk.AsyncThrough); err != nil {
		return fmt.Errorf("after writing: %w", err)
	}
	if err := b.read(ctx, path, c.readType, data, step); err != nil {
		return err
	}
	if err := b.expect(ctx, path, data, cached || c.readType != sdk.NoCache, persisted, !cached); err != nil {
		return fmt.Errorf("after reading: %w", err)
	}
	return nil
}

func (b bench) write(ctx context.Context, path string, writeType sdk.WriteType, data []byte, step int) error {
	w, err := b.client.Create(ctx, path, &sdk.CreateOptions{WriteType: writeType})
	if err != nil {
		return err
	}
	for piece := range slices.Chunk(data, step) {
		if _, err := w.Write(piece); err != nil {
			return err
		}
	}
	return w.Close()
}

func (b bench) read(ctx context.Context, path string, readType sdk.ReadType, want []byte, step int) error {
	file, err := b.client.Open(ctx, path, &sdk.OpenOptions{ReadType: readType})
	if err != nil {
		return err
	}
	defer file.Close()
	var got []byte
	for buf := make([]byte, step); err == nil; {
		var n int
		n, err = file.Read(buf)
		got = append(got, buf[:n]...)
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	if !bytes.Equal(got, want) {
		return fmt.Errorf("%s reads as %x, not %x", path, got, want)
	}
	return nil
}

// expect checks a file's state: at once, or with eventually, within a while.
func (b bench) expect(ctx context.Context, path string, data []byte, cached, persisted, eventually bool) error {
	wantBytes, wantState := int64(0), sdk.NotPersisted
	if cached {
		wantBytes = int64(len(data))
	}
	if persisted {
		wantState = sdk.Persisted
	}
	for attempts := (backoff.Attempts{Policy: settle}); ; {
		info, err := b.client.Stat(ctx, path)
		switch {
		case err != nil:
			return err
		case info.Size() == int64(len(data)) && info.CachedBytes == wantBytes && info.Persistence == wantState:
			return b.expectInUFS(info.Path, data, persisted)
		case !eventually || info.PersistError != "" || !attempts.Wait(ctx):
			return fmt.Errorf("%s is %s with %d of %d bytes cached, and should be %s with %d of %d. %s",
				path, info.Persistence, info.CachedBytes, info.Size(), wantState, wantBytes, len(data), info.PersistError)
		}
	}
}

// expectInUFS looks for itself, where this machine can see the tests' folder in
// the under-store. Elsewhere the master's word has to do.
func (b bench) expectInUFS(path string, want []byte, persisted bool) error {
	_, file := app.Locate(b.mounts, path)
	if _, err := os.Stat(filepath.Dir(file)); err != nil {
		return nil
	}
	switch got, err := os.ReadFile(file); {
	case errors.Is(err, fs.ErrPermission):
	case !persisted && err == nil:
		return fmt.Errorf("%s should not exist", file)
	case persisted && err != nil:
		return err
	case persisted && !bytes.Equal(got, want):
		return fmt.Errorf("%s holds %x, not %x", file, got, want)
	}
	return nil
}
