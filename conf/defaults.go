package conf

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// computeDefault gives the defaults that depend on the machine or on other keys.
func (r *resolver) computeDefault(name string) (string, error) {
	switch name {
	case "alluxio.home":
		executable, _ := os.Executable() // without one, the fallback applies
		return defaultHome(executable), nil
	case siteDirsKey:
		confDir, err := r.value(confDirKey)
		return strings.Join(defaultSiteDirs(confDir), ","), err
	case "alluxio.master.bind.host":
		return r.defaultBindHost("alluxio.master.hostname")
	case "alluxio.worker.bind.host":
		return r.defaultBindHost("alluxio.worker.hostname")
	case ramdiskSizeKey:
		return formatSize(defaultRamdiskSize(machineMemory(), sharedMemorySize())), nil
	case topTierPathKey:
		workDir, err := r.value("alluxio.work.dir")
		return privateTierPath(workDir), err
	}
	panic("conf: no code computes the default of " + name)
}

func defaultHome(executable string) string {
	if resolved, err := filepath.EvalSymlinks(executable); err == nil && filepath.IsAbs(resolved) {
		if home := filepath.Dir(filepath.Dir(resolved)); isDir(filepath.Join(home, "conf")) {
			return home
		}
	}
	return filepath.Join(userHome(), ".varve")
}

// defaultBindHost keeps a daemon off the network until some key names a
// machine that is on it.
func (r *resolver) defaultBindHost(ownHostKey string) (string, error) {
	var values [4]string
	for i, name := range [...]string{ownHostKey, "alluxio.master.hostname", masterAddressesKey, journalAddressesKey} {
		var err error
		if values[i], err = r.value(name); err != nil {
			return "", err
		}
	}
	hosts := slices.Concat(values[:2], hostsOf(values[2]), hostsOf(values[3]))
	if slices.ContainsFunc(hosts, func(h string) bool { return h != "" && !isLoopback(h) }) {
		return "0.0.0.0", nil
	}
	// A daemon that calls itself ::1 or 127.0.0.2 must listen there.
	if ip, err := netip.ParseAddr(values[0]); err == nil {
		return ip.String(), nil
	}
	return "127.0.0.1", nil
}

// defaultRamdiskSize takes 0 for a size that is not known.
func defaultRamdiskSize(memory, sharedMemory int64) int64 {
	n := cmp.Or(memory/4, gib)
	if sharedMemory > 0 {
		n = min(n, sharedMemory/2)
	}
	return max(n/mib, 1) * mib
}

const sharedMemoryDir = "/dev/shm"

// privateTierPath is the same after a restart, so the cache survives one, and
// differs between users and between the clusters of one user.
func privateTierPath(workDir string) string {
	parent := sharedMemoryDir
	if !isDir(parent) {
		parent = os.TempDir()
	}
	sum := sha256.Sum256([]byte(workDir))
	return filepath.Join(parent, fmt.Sprintf("varve-%d-%x", os.Getuid(), sum[:4]))
}

func isDir(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}

// userHome and userName never fail: a client in a container often has neither
// a passwd entry nor any use for a home.
func userHome() string {
	if home, err := os.UserHomeDir(); err == nil && filepath.IsAbs(home) {
		return home
	}
	if u, err := user.Current(); err == nil && filepath.IsAbs(u.HomeDir) {
		return u.HomeDir
	}
	return "/"
}

func userName() string {
	if u, err := user.Current(); err == nil && u.Username != "" {
		return u.Username
	}
	return strconv.Itoa(os.Getuid())
}
