package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/varvefs/varve/internal/testjvm"
)

const buildDir, sparkJob = "build", "io.varve.spark.SparkJob"

// A program is a running JVM that answers orders.
type program struct{ *testjvm.Program }

func (r *rig) java(launch testjvm.Launch) (program, error) {
	if _, err := r.command("fs", "chmod", "777", "/"); err != nil {
		return program{}, err
	}
	launch.Build, launch.Dir = buildDir, r.cluster.Dir
	p, err := testjvm.Start(r.ctx, launch)
	if err == nil {
		r.cleanUps = append(r.cleanUps, p.Close)
	}
	return program{p}, err
}

// workload starts io.varve.bench.Workload, which writes MUST_CACHE.
func (r *rig) workload(launch testjvm.Launch, settings map[string]string) (program, error) {
	launch.Args = append(launch.Args, "io.varve.bench.Workload", "alluxio://"+strings.Join(r.cluster.MasterAddresses(), ";")+"/",
		fmt.Sprint(r.period.Milliseconds()), "fs.alluxio.impl=alluxio.hadoop.FileSystem", "alluxio.user.file.writetype.default=MUST_CACHE")
	for key, value := range settings {
		launch.Args = append(launch.Args, key+"="+value)
	}
	return r.java(launch)
}

// round gives an order, and takes the last number of the answer.
func (p program) round(order ...any) measure {
	return func() (float64, error) {
		answer, err := p.Ask(strings.TrimSpace(fmt.Sprintln(order...)))
		if err != nil {
			return 0, err
		}
		return strconv.ParseFloat(answer[strings.LastIndex(answer, " ")+1:], 64)
	}
}

func (r *rig) uriOf(path string) string { return "alluxio://" + r.cluster.Master.Address + path }

func javaRead(pattern string) preparation {
	return func(r *rig) (varve, baseline measure, err error) {
		_, plain, err := r.twins()
		if err != nil {
			return nil, nil, err
		}
		p, err := r.workload(testjvm.Launch{}, nil)
		return p.round("local", pattern, bigFile), p.round("plain", pattern, plain), err
	}
}

// sparkScan reads about 600 MB of Parquet, in millions of rows a second.
func sparkScan(release string) preparation {
	const rows = 30_000_000
	return func(r *rig) (varve, baseline measure, err error) {
		dir, err := r.scratch()
		if err != nil {
			return nil, nil, err
		}
		spark, err := r.java(testjvm.Launch{Spark: release, Args: []string{"-Xmx2g", "-Dspark.hadoop.alluxio.user.file.writetype.default=MUST_CACHE", sparkJob}})
		if err != nil {
			return nil, nil, err
		}
		scan := func(uri string) measure {
			_, writeErr := spark.Ask(fmt.Sprint("write ", uri, " ", rows))
			err = errors.Join(err, writeErr)
			return func() (float64, error) {
				seconds, err := spark.round("scan", uri)()
				return rows / 1e6 / seconds, err
			}
		}
		varve, baseline = scan(r.uriOf("/table")), scan("file://"+dir+"/table")
		return varve, baseline, err
	}
}
