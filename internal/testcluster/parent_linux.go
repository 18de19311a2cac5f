package testcluster

import (
	"os/exec"
	"syscall"
)

// DieWithParent keeps a test that is killed from leaving cmd behind.
func DieWithParent(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
