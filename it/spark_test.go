//go:build spark

package it

import (
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/varvefs/varve/internal/testjvm"
	"github.com/varvefs/varve/sdk"
)

func TestSpark(t *testing.T) {
	for _, release := range testjvm.Sparks {
		t.Run(release, func(t *testing.T) {
			c := startForJava(t, 2, "alluxio.user.block.size.bytes.default=128KB")
			spark, err := testjvm.Start(c.ctx, testjvm.Launch{Build: buildDir, Dir: t.TempDir(), Spark: release, Args: []string{"io.varve.spark.SparkJob"}})
			must(t, err)
			defer func() { must(t, spark.Close()) }()
			ask := func(format string, args ...any) string {
				answer, err := spark.Ask(fmt.Sprintf(format, args...))
				must(t, err)
				return answer
			}
			for _, writeType := range writeTypes {
				table := "/tables/" + string(writeType)
				uri := "alluxio://" + c.Master.Address + table
				ask("type %s", writeType)
				for _, rows := range []int{50_000, 200_000} {
					ask("write %s %d", uri, rows)
					if got := ask("scan %s", uri); !strings.HasPrefix(got, fmt.Sprint(rows, rows*(rows-1)/2, 4, " ")) {
						t.Fatalf("%s with %d rows gives %s", writeType, rows, got)
					}
				}
				c.wantCommitted(table, writeType)
			}
		})
	}
}

// wantCommitted compares the under-store with the job's output, which has two files in each partition.
func (c *cluster) wantCommitted(table string, writeType sdk.WriteType) {
	files := func(in fs.FS) (paths []string) {
		_ = fs.WalkDir(in, table[1:], func(path string, _ fs.DirEntry, err error) error {
			if err == nil {
				paths = append(paths, path)
			}
			return nil
		})
		return paths
	}
	want := files(c.sdk.FS(c.ctx))
	if len(want) != 1+1+4*3 || strings.Contains(fmt.Sprint(want), "_temporary") {
		c.t.Fatalf("the table has %v", want)
	}
	if writeType == sdk.MustCache {
		want = nil
	}
	c.eventually("the UFS has the committed files", func() error {
		if got := files(os.DirFS(c.UFS)); !slices.Equal(got, want) {
			return fmt.Errorf("it has %v, not %v", got, want)
		}
		return nil
	})
	for _, path := range want {
		if data, err := c.under.Get("/" + path); err == nil {
			c.wantFile("/"+path, data)
		}
	}
}
