package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/internal/testjvm"
)

// java starts a program. Its measure asks for one round, and takes the answer's last number.
func (r *rig) java(spark string, args ...string) (_ *testjvm.Program, round func(order string) measure, _ error) {
	client, err := r.connect(nil)
	if err == nil {
		err = client.Chown(r.ctx, "/", testjvm.User, "")
	}
	if err != nil {
		return nil, nil, err
	}
	p, err := testjvm.Start(r.ctx, testjvm.Launch{Build: "build", Dir: r.cluster.Dir, Spark: spark, Args: args})
	if err != nil {
		return nil, nil, err
	}
	r.cleanUps = append(r.cleanUps, p.Close)
	return p, func(order string) measure {
		return func() (float64, error) {
			answer, err := p.Ask(order)
			if err != nil {
				return 0, err
			}
			return strconv.ParseFloat(answer[strings.LastIndex(answer, " ")+1:], 64)
		}
	}, nil
}

func (r *rig) uriOf(path string) string { return "alluxio://" + r.cluster.Master.Address + path }

func javaRead(pattern string) func(*rig) (varve, baseline measure, err error) {
	return func(r *rig) (varve, baseline measure, err error) {
		plain, err := os.CreateTemp(testcluster.SharedMemory(), "varve-bench-")
		if err != nil {
			return nil, nil, err
		}
		r.cleanUps = append(r.cleanUps, func() error { return os.Remove(plain.Name()) })
		err = fill(plain, fileSize)
		if err == nil {
			_, err = r.varve("fs", "copyFromLocal", "-Dalluxio.user.file.writetype.default=MUST_CACHE", plain.Name(), bigFile)
		}
		if err != nil {
			return nil, nil, err
		}
		_, round, err := r.java("", "io.varve.hadoop.Benchmark", r.uriOf(bigFile), plain.Name())
		if err != nil {
			return nil, nil, err
		}
		return round("varve " + pattern), round("plain " + pattern), nil
	}
}

// sparkScan reads about 600 MB of Parquet, in millions of rows a second.
func sparkScan(release string) func(*rig) (varve, baseline measure, err error) {
	const rows = 30_000_000
	return func(r *rig) (varve, baseline measure, err error) {
		dir, err := os.MkdirTemp(testcluster.SharedMemory(), "varve-bench-")
		if err != nil {
			return nil, nil, err
		}
		r.cleanUps = append(r.cleanUps, func() error { return os.RemoveAll(dir) })
		spark, round, err := r.java(release, "-Xmx2g", "-Dspark.hadoop.alluxio.user.file.writetype.default=MUST_CACHE", "io.varve.spark.SparkJob")
		if err != nil {
			return nil, nil, err
		}
		scan := func(uri string) measure {
			_, writeErr := spark.Ask(fmt.Sprint("write ", uri, " ", rows))
			err = errors.Join(err, writeErr)
			return func() (float64, error) {
				seconds, err := round("scan " + uri)()
				return rows / 1e6 / seconds, err
			}
		}
		varve, baseline = scan(r.uriOf("/table")), scan("file://"+dir+"/table")
		return varve, baseline, err
	}
}
