package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/sdk"
)

const (
	dirFiles = 1000
	// objectSize is one block.
	objectSize = 64 * mib
)

// A largeNamespace is a master with many files. It learns of them from listings, which takes
// minutes where writing them would take half an hour. The workers have none of them.
type largeNamespace struct {
	*rig
	files int
	all   []*sdk.Client
}

func objectPath(n int) string {
	return fmt.Sprintf("%s/d%05d/part-%08d.parquet", mountPoint, n/dirFiles, n)
}

// listObjects answers as a bucket would that has dirFiles objects in any folder that is asked for.
func listObjects(w http.ResponseWriter, r *http.Request) {
	if !teststore.IsList(r) {
		http.NotFound(w, r)
		return
	}
	var page strings.Builder
	var dir int
	if _, err := fmt.Sscanf(r.URL.Query().Get("prefix"), "d%d/\n", &dir); err == nil {
		count := dirFiles
		if r.URL.Query().Get("delimiter") == "" { // which only asks whether the folder is there
			count = 1
		}
		for n := dir * dirFiles; n < dir*dirFiles+count; n++ {
			fmt.Fprintf(&page, `<Contents><Key>%s</Key><Size>%d</Size><ETag>"%016x%016x"</ETag><LastModified>%s</LastModified></Contents>`,
				objectPath(n)[len(mountPoint)+1:], objectSize, rand.Uint64(), rand.Uint64(), time.Unix(1_700_000_000+int64(n), 0).UTC().Format(time.RFC3339))
		}
	}
	_, _ = fmt.Fprint(w, "<ListBucketResult><IsTruncated>false</IsTruncated>", &page, "</ListBucketResult>")
}

// fill returns the seconds that it took.
func (l *largeNamespace) fill() (float64, error) {
	bucket := httptest.NewServer(http.HandlerFunc(listObjects))
	l.cleanUps = append(l.cleanUps, func() error { bucket.Close(); return nil })
	err := l.cluster.Start()
	if err == nil {
		l.all, err = l.connectAll()
	}
	if err == nil {
		_, err = l.all[0].Mount(l.ctx, mountPoint, "s3://bucket", &sdk.MountOptions{ReadOnly: true, Properties: teststore.OptionsFor(bucket.URL)})
	}
	if err != nil {
		return 0, err
	}
	return seconds(func() error {
		return l.eachDir(func(client *sdk.Client, first int) error {
			return l.list(client, filepath.Dir(objectPath(first)), dirFiles)
		})
	})
}

func (l *largeNamespace) eachDir(do func(client *sdk.Client, firstFile int) error) error {
	const threads = 4
	var group errgroup.Group
	for i := range threads {
		group.Go(func() (err error) {
			for first := i * dirFiles; first < l.files && err == nil; first += threads * dirFiles {
				err = do(l.all[i], first)
			}
			return err
		})
	}
	return group.Wait()
}

func (l *largeNamespace) stats() measure {
	round := l.together(clients, func(client int) error {
		_, err := l.all[client].Stat(l.ctx, objectPath(rand.IntN(l.files)))
		return err
	})
	return func() (float64, error) {
		l.pageIn()
		return round()
	}
}

// pageIn puts the database into the page cache, from which a virtual machine's host may have taken it.
func (l *largeNamespace) pageIn() {
	tables, _ := filepath.Glob(filepath.Join(l.cluster.Master.Journal, "namespace", "*.sst"))
	for _, path := range tables {
		if table, err := os.Open(path); err == nil { // compactions remove files meanwhile
			_, _ = io.Copy(io.Discard, table)
			_ = table.Close()
		}
	}
}

// restart returns the seconds from the end of the master to an answer from the next.
func (l *largeNamespace) restart() (float64, error) {
	l.cluster.Master.Kill()
	return seconds(func() error {
		err := l.cluster.Master.Start()
		if err == nil {
			_, err = l.all[0].Stat(l.ctx, objectPath(l.files-1))
		}
		return err
	})
}

func (l *largeNamespace) diskBytes() (total int64) {
	sizes := map[uint64]int64{} // a snapshot has links to the database's files
	_ = filepath.Walk(l.cluster.Master.Journal, func(_ string, info fs.FileInfo, err error) error {
		if err == nil { // compactions remove files meanwhile
			sizes[info.Sys().(*syscall.Stat_t).Ino] = info.Size()
		}
		return nil
	})
	for _, size := range sizes {
		total += size
	}
	return total
}

func reportScale(ctx context.Context, o options) (err error) {
	small, large := &largeNamespace{files: statFiles}, &largeNamespace{files: o.files / dirFiles * dirFiles}
	var filling float64
	for _, l := range []*largeNamespace{small, large} {
		if l.rig, err = newRig(ctx, o, 0, "1GB"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, l.close()) }()
		if filling, err = l.fill(); err != nil {
			return err
		}
	}
	fmt.Printf("| With %s files | Measured | Target |\n|---|---|---|\n", figure(float64(large.files)))
	fmt.Printf("| Files taken in from listings | %s/s | |\n", figure(float64(large.files)/filling))
	if err := large.report(small); err != nil {
		return err
	}
	return large.reportFleet()
}

func (l *largeNamespace) report(small *largeNamespace) error {
	loading, loadingErr := testcluster.Memory(l.cluster.Master.PID(), "VmHWM")
	crashed, err := l.restart() // with the most that there can be to apply again
	if err := errors.Join(loadingErr, err); err != nil {
		return err
	}
	time.Sleep(l.warmUp) // for the database's compactions
	_, _, warmUpErr := byTurns(l.ctx, 3, l.stats(), small.stats())
	many, few, err := byTurns(l.ctx, l.rounds, l.stats(), small.stats())
	serving, servingErr := testcluster.Memory(l.cluster.Master.PID(), "VmHWM")
	if err := errors.Join(warmUpErr, err, servingErr); err != nil {
		return err
	}
	fmt.Printf("| The master's peak resident memory: taking them in; serving | %.0f MB; %.0f MB | under 1 GB |\n", loading, serving)
	fmt.Printf("| Journal and database on disk | %d B a file | |\n", l.diskBytes()/int64(l.files))
	fmt.Printf("| `stat` of a random file, 32 clients | %s/s, and %s/s among 100,000: %s | 0.5 |\n", figure(median(many)), figure(median(few)), many.over(few).headline())
	fmt.Printf("| From `kill -9` right after the last listing to a served `stat` | %s s | under 10 s |\n", figure(crashed))
	return nil
}
