//go:build !linux

package testcluster

import (
	"os/exec"
	"syscall"
)

// DieWithParent can do nothing on this system.
func DieWithParent(cmd *exec.Cmd) { cmd.SysProcAttr = new(syscall.SysProcAttr) }
