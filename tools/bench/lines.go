package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"

	"github.com/varvefs/varve/internal/testjvm"
	"github.com/varvefs/varve/internal/teststore"
)

const (
	gigabyte   = 1_000_000_000
	lineLength = 100
	// linkRate is 1 Gbit/s, for all connections together.
	linkRate = gigabyte / 8
)

// reportLines has Spark count the lines of a file in S3.
func reportLines(ctx context.Context, o options) error {
	fmt.Println("\n| Spark counts lines, s | s3a, first | s3a, second | Varve, first | Varve, second | tmpfs | First over s3a's | Second over tmpfs's |\n|---|---|---|---|---|---|---|---|")
	return runParts(ctx, o, part{"lines of 1 GB", 1, "2GB", countLines(1, slowRounds)}, part{"lines of 5 GB", 1, "6GB", countLines(5, 1)})
}

// A lineCount is Spark, and a file that it can reach in three ways.
type lineCount struct {
	bucket *slowBucket
	spark  program
	lines  int
}

func (r *rig) newLineCount(gigabytes int) (l lineCount, err error) {
	if err = r.cluster.Start(); err == nil {
		l.bucket, err = r.newSlowBucket()
	}
	s3a, jarsErr := peerJars("s3a")
	if err := errors.Join(err, jarsErr); err != nil {
		return l, err
	}
	l.lines = gigabytes * gigabyte / lineLength
	args := []string{"-Xmx2g"}
	for key, value := range map[string]string{
		"endpoint": l.bucket.URL, "endpoint.region": "us-east-1", "path.style.access": "true", "access.key": teststore.AccessKey, "secret.key": teststore.SecretKey,
		"aws.credentials.provider":          "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
		"change.detection.version.required": "false", // the object is put there as a file, and has no ETag
	} {
		args = append(args, "-Dspark.hadoop.fs.s3a."+key+"="+value)
	}
	l.spark, err = r.java(testjvm.Launch{Spark: testjvm.Sparks[0], Libraries: []string{s3a}, Args: append(args, sparkJob)})
	return l, errors.Join(err, writeLines(l.bucket.Folder()+bigFile, l.lines), l.bucket.chill())
}

func writeLines(path string, count int) error {
	const batch = 10_000
	var text []byte
	for range batch {
		for range lineLength - 1 {
			text = append(text, 'a'+byte(rand.IntN(26)))
		}
		text = append(text, '\n')
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	for n := 0; n < count && err == nil; n += batch {
		_, err = file.Write(text)
	}
	return errors.Join(err, file.Close())
}

// at returns the seconds that a count takes, if it is right.
func (l lineCount) at(uri string) measure {
	return func() (taken float64, _ error) {
		var lines int
		answer, err := l.spark.Ask("lines " + uri)
		if err == nil {
			_, err = fmt.Sscan(answer, &lines, &taken)
		}
		if err == nil && lines != l.lines {
			err = fmt.Errorf("%s has %d lines, not %d", uri, lines, l.lines)
		}
		return taken, err
	}
}

func countLines(gigabytes, coldRounds int) func(*rig) error {
	return func(r *rig) error {
		l, err := r.newLineCount(gigabytes)
		if err != nil {
			return err
		}
		varve, s3a, tmpfs := l.at(r.uriOf(mountPoint+bigFile)), l.at("s3a://"+l.bucket.Name+bigFile), l.at("file://"+l.bucket.Folder()+bigFile)
		l.bucket.Set(teststore.Rules{}) // for the warm-up
		if _, _, err := byTurns(r.ctx, 1, varve, s3a); err != nil {
			return err
		}
		l.bucket.Set(teststore.Rules{Delay: slowLink.Delay, Link: teststore.NewLink(linkRate)})
		var s3aAgain, second, plain samples
		first, s3aFirst, err := byTurns(r.ctx, coldRounds, func() (float64, error) {
			err := l.bucket.chill()
			taken, countErr := varve()
			// Each round of these follows a first access, or another of them.
			warm, limit, warmErr := byTurns(r.ctx, max(1, 5/coldRounds), varve, tmpfs)
			second, plain = append(second, warm...), append(plain, limit...)
			return taken, errors.Join(err, countErr, warmErr)
		}, func() (float64, error) {
			taken, err := s3a()
			again, againErr := s3a()
			s3aAgain = append(s3aAgain, again)
			return taken, errors.Join(err, againErr)
		})
		if err != nil {
			return err
		}
		fmt.Printf("| %d GB | %s | %s | %s | %s | %s | %s | %s |\n", gigabytes, figure(median(s3aFirst)), figure(median(s3aAgain)),
			figure(median(first)), figure(median(second)), figure(median(plain)), first.over(s3aFirst).headline(), second.over(plain).headline())
		return nil
	}
}
