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
	formatKind    = "varve-blocks"
	formatVersion = 1

	sumSuffix     = ".sum"
	damagedSuffix = ".damaged"
)

type dir struct {
	Dir
	tier  string
	level int
	lock  *os.File
	// memory is set for a MEM dir that really is in RAM. Its blocks need no
	// fsync, and a reader may take their bytes on trust.
	memory bool
	// These are guarded by the store's mutex.
	used, blocks int64
}

// blockOverhead is the most that a block takes beyond its bytes and their
// checksums: the rest of a page in each of its two files.
const blockOverhead = 8 << 10

func (d *dir) free() int64 { return d.freeWithout(0, 0) }

// freeWithout returns the room that there would be without some blocks. The quota
// is for bytes, so that what fits is easy to tell. But tiny blocks take many times
// their bytes, so overhead counts too once it is more than a small allowance.
func (d *dir) freeWithout(bytes, blocks int64) int64 {
	allowance := max(d.Quota/64, 1<<20)
	return d.Quota - (d.used - bytes) - max(0, (d.blocks-blocks)*blockOverhead-allowance)
}

// refund is for a block that is gone for good.
func (d *dir) refund(b *block) { d.used, d.blocks = d.used-b.charged, d.blocks-1 }

func openDir(spec Dir, tier string, level int) (*dir, error) {
	if err := disk.MkdirAll(spec.Path, 0o700); err != nil {
		return nil, err
	}
	lock, err := disk.Lock(spec.Path)
	if err != nil {
		return nil, err
	}
	if err := disk.CheckFormat(spec.Path, formatKind, formatVersion); err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return &dir{Dir: spec, tier: tier, level: level, lock: lock, memory: spec.Medium == "MEM" && inRAM(spec.Path)}, nil
}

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
func (s *Store) open(path string, flags int) (*os.File, error) {
	for {
		if err := s.io(nil); err != nil {
			return nil, err
		}
		fd, err := syscall.Open(path, flags|syscall.O_CLOEXEC, 0o600)
		if err == nil {
			return os.NewFile(uintptr(fd), path), nil
		}
		if !errors.Is(err, syscall.EINTR) {
			return nil, &fs.PathError{Op: "open", Path: path, Err: err}
		}
	}
}

// openBoth opens the checksums first, so that new bytes never exist without them.
func (s *Store) openBoth(b *block, flags int) (data, sums *os.File, err error) {
	if sums, err = s.open(b.path()+sumSuffix, flags); err != nil {
		return nil, nil, err
	}
	if data, err = s.open(b.path(), flags); err != nil {
		return nil, nil, errors.Join(err, sums.Close())
	}
	return data, sums, nil
}
