package tiered

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"

	"github.com/varvefs/varve/internal/disk"
)

const (
	sumSuffix     = ".sum"
	damagedSuffix = ".damaged"
)

func (b *block) path() string {
	return b.dir.Path + "/" + b.id.String() + "." + strconv.FormatUint(b.serial, 10)
}

var namePattern = regexp.MustCompile(`^([0-9a-f]{16})-(0|[1-9][0-9]*)\.([1-9][0-9]*)((?:\.sum)?(?:\.damaged)?)$`)

// A name is that of a file which a store made.
type name struct {
	id     BlockID
	serial uint64
	suffix string
}

func parseName(text string) (name, bool) {
	match := namePattern.FindStringSubmatch(text)
	if match == nil {
		return name{}, false
	}
	content, err1 := strconv.ParseUint(match[1], 16, 64)
	index, err2 := strconv.ParseInt(match[2], 10, 32)
	serial, err3 := strconv.ParseUint(match[3], 10, 63)
	return name{BlockID{int64(content), int32(index)}, serial, match[4]}, errors.Join(err1, err2, err3) == nil
}

// eachFile calls visit for each file in a dir that a store made.
func eachFile(dirPath string, visit func(path string, n name) error) error {
	folder, err := os.Open(dirPath)
	if err != nil {
		return err
	}
	defer folder.Close()
	for {
		names, err := folder.Readdirnames(1024)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		for _, text := range names {
			if n, ours := parseName(text); ours {
				if err := visit(filepath.Join(dirPath, text), n); err != nil {
					return err
				}
			}
		}
	}
}

// Wipe deletes every block in a dir, unless a store has it open.
func Wipe(dirPath string) error {
	lock, err := disk.Lock(dirPath)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := eachFile(dirPath, func(path string, _ name) error { return os.Remove(path) }); err != nil {
		return err
	}
	return os.RemoveAll(filepath.Join(dirPath, disk.FormatFile))
}

// open spares the calls with which os.OpenFile tries to poll a regular file.
func (s *Store) open(d *dir, path string, flags int) (*os.File, error) {
	judge := s.io
	if flags&os.O_CREATE != 0 {
		judge = s.wrote
	}
	for {
		if err := judge(d, nil); err != nil {
			return nil, err
		}
		fd, err := syscall.Open(path, flags|syscall.O_CLOEXEC, 0o600)
		if err == nil {
			return os.NewFile(uintptr(fd), path), nil
		}
		if !errors.Is(err, syscall.EINTR) {
			return nil, judge(d, &fs.PathError{Op: "open", Path: path, Err: err})
		}
	}
}

// openBoth opens the checksums first, so that new bytes never exist without them.
func (s *Store) openBoth(b *block, flags int) (data, sums *os.File, err error) {
	if sums, err = s.open(b.dir, b.path()+sumSuffix, flags); err != nil {
		return nil, nil, err
	}
	if data, err = s.open(b.dir, b.path(), flags); err != nil {
		return nil, nil, errors.Join(err, sums.Close())
	}
	return data, sums, nil
}
