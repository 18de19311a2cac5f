package it

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"
)

// binary is the varve under test, in a folder that any user can enter.
var binary string

func TestMain(m *testing.M) {
	code, err := run(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.Exit(code)
}

func run(m *testing.M) (int, error) {
	dir, err := os.MkdirTemp("", "varve-bin-")
	if err != nil {
		return 1, err
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "varve")
	if err := build("../tools/varve", binary); err != nil {
		return 1, err
	}
	if err := errors.Join(os.Chmod(dir, 0o755), os.Symlink(binary, filepath.Join(dir, "alluxio"))); err != nil {
		return 1, err
	}
	// By default a program with the race detector sleeps for a second as it exits.
	if err := os.Setenv("GORACE", "atexit_sleep_ms=0"); err != nil {
		return 1, err
	}
	defer stopServers()
	return m.Run(), nil
}

// build compiles a program as this test was, with or without the race detector.
func build(pkg, to string) error {
	cmd := exec.Command("go", "build", "-tags", "failpoints", "-o", to)
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		cmd.Args = append(cmd.Args, "-race")
	}
	cmd.Args = append(cmd.Args, pkg)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, out)
	}
	return nil
}
