package sdk

import (
	"context"
	"errors"
	"io"
	"io/fs"

	"github.com/varvefs/varve/internal/errs"
)

// FS returns a read-only view of the namespace for package io/fs, in which ctx
// governs every call. Use fs.Sub for a view of one directory.
func (c *Client) FS(ctx context.Context) fs.FS { return fsView{c, ctx} }

type fsView struct {
	client *Client
	ctx    context.Context
}

func (v fsView) Stat(name string) (fs.FileInfo, error) {
	if !fs.ValidPath(name) {
		return nil, pathError("stat", name, fs.ErrInvalid)
	}
	info, err := v.client.Stat(v.ctx, "/"+name)
	if err != nil {
		return nil, renamed(err, name)
	}
	if name == "." {
		return rootInfo{info}, nil
	}
	return info, nil
}

func (v fsView) Open(name string) (fs.File, error) {
	if !fs.ValidPath(name) {
		return nil, pathError("open", name, fs.ErrInvalid)
	}
	file, err := v.client.Open(v.ctx, "/"+name, nil)
	if err == nil {
		file.name = name
		return file, nil
	}
	if !errors.Is(err, errs.IsDir) {
		return nil, renamed(err, name)
	}
	info, err := v.Stat(name)
	if err != nil {
		return nil, err
	}
	return &dirFile{name: name, info: info, entries: lister{client: v.client, ctx: v.ctx, name: "/" + name}}, nil
}

// renamed puts the view's name for a path into an error.
func renamed(err error, name string) error {
	if original, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError(original.Op, name, original.Err)
	}
	return err
}

type rootInfo struct{ *FileInfo }

func (rootInfo) Name() string { return "." }

type dirFile struct {
	name    string
	info    fs.FileInfo
	entries lister
}

func (d *dirFile) Stat() (fs.FileInfo, error) { return d.info, nil }

func (d *dirFile) Read([]byte) (int, error) { return 0, pathError("read", d.name, errs.IsDir) }

func (*dirFile) Close() error { return nil }

func (d *dirFile) ReadDir(limit int) (entries []fs.DirEntry, err error) {
	for limit <= 0 || len(entries) < limit {
		info, err := d.entries.next()
		if err != nil {
			return entries, renamed(err, d.name)
		}
		if info == nil {
			break
		}
		entries = append(entries, fs.FileInfoToDirEntry(info))
	}
	if limit > 0 && len(entries) == 0 {
		return nil, io.EOF
	}
	return entries, nil
}
