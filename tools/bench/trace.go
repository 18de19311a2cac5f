package main

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/varvefs/varve/tiered"
)

// maxRun keeps a column of byte counts or times from passing for one of block counts.
const maxRun = 1 << 20

// A trace is a text file, which may be gzipped. Each line has a block number, and
// may go on with how many blocks are read from there. Further columns, blank
// lines and those that start with # or * are ignored.
type trace struct {
	path string
	err  error // of the last reads
}

func (t *trace) reads(yield func(tiered.BlockID) bool) {
	file, err := os.Open(t.path)
	if t.err = err; err != nil {
		return
	}
	defer file.Close()
	if err := scanTrace(file, yield); err != nil {
		t.err = fmt.Errorf("%s: %w", t.path, err)
	}
}

func scanTrace(file io.Reader, yield func(tiered.BlockID) bool) (err error) {
	buffered := bufio.NewReader(file)
	var text io.Reader = buffered
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		if text, err = gzip.NewReader(buffered); err != nil {
			return err
		}
	}
	lines := bufio.NewScanner(text)
	for number := 1; lines.Scan(); number++ {
		first, count, ok := parseRun(lines.Text())
		if !ok {
			return fmt.Errorf("line %d: %.40q is not a block number, with or without a count of up to %d", number, lines.Text(), maxRun)
		}
		for i := range count {
			if !yield(tiered.BlockID{Content: first + i}) {
				return nil
			}
		}
	}
	return lines.Err()
}

func parseRun(line string) (first, count int64, ok bool) {
	fields := strings.Fields(strings.TrimPrefix(line, "\ufeff"))
	if len(fields) == 0 || strings.ContainsAny(fields[0][:1], "#*") {
		return 0, 0, true
	}
	first, err := strconv.ParseInt(fields[0], 10, 64)
	if count = 1; err == nil && len(fields) > 1 {
		count, err = strconv.ParseInt(fields[1], 10, 64)
	}
	return first, count, err == nil && count >= 0 && count <= maxRun
}
