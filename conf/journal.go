package conf

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	journalPortKey = "alluxio.master.embedded.journal.port"
	restoreKey     = "alluxio.master.journal.init.from.backup"
	backupDirKey   = "alluxio.master.backup.directory"
	backupTimeKey  = "alluxio.master.daily.backup.time"
)

// QuorumSettings is how a master finds the others, from alluxio.master.embedded.journal.*.
type QuorumSettings struct {
	// Addresses has every master's, or none for a master on its own.
	Addresses []string
	// Host and Port tell which is this master's. Each is zero unless it was set.
	Host string
	Port int

	ElectionTimeout, CallTimeout time.Duration
	FenceWait                    time.Duration // varve.master.fence.wait
}

// BackupSettings says when backups are written, and where.
type BackupSettings struct {
	RestoreFrom string // alluxio.master.journal.init.from.backup
	Dir         string // alluxio.master.backup.directory; empty when unset
	LocalDir    string // the default on the master's own disk

	// From alluxio.master.daily.backup.*. At counts from midnight in UTC.
	Daily    bool
	At       time.Duration
	Retained int
}

func (v *view) quorum() QuorumSettings {
	const electionKey = "alluxio.master.embedded.journal.election.timeout.min"
	s := QuorumSettings{
		ElectionTimeout: v.duration(electionKey),
		CallTimeout:     v.duration("alluxio.master.embedded.journal.transport.request.timeout.ms"),
		FenceWait:       v.duration("varve.master.fence.wait"),
	}
	if s.ElectionTimeout < 10*time.Millisecond {
		v.reject(electionKey, "is less than 10ms")
	}
	addresses := v.list(journalAddressesKey)
	if len(addresses) < 2 {
		return s
	}
	if s.Addresses = addresses; len(slices.Compact(slices.Sorted(slices.Values(addresses)))) < len(addresses) {
		v.reject(journalAddressesKey, "names a master twice")
	}
	if v.isSet("alluxio.master.hostname") {
		s.Host = v.text("alluxio.master.hostname")
	}
	if v.isSet(journalPortKey) {
		s.Port = int(v.integer(journalPortKey))
	}
	return s
}

func (v *view) backup() BackupSettings {
	hour, minute, _ := strings.Cut(v.text(backupTimeKey), ":")
	return BackupSettings{
		RestoreFrom: v.text(restoreKey), Dir: v.text(backupDirKey), LocalDir: filepath.Join(v.text("alluxio.work.dir"), "backups"),
		Daily: v.flag("alluxio.master.daily.backup.enabled"), Retained: int(v.integer("alluxio.master.daily.backup.files.retained")),
		At: time.Duration(toInt(hour))*time.Hour + time.Duration(toInt(minute))*time.Minute,
	}
}

// unusedJournalSetting says why a key is of no use with the others as they are, if so.
func (c *Config) unusedJournalSetting(s *setting) string {
	v := view{Config: c}
	switch masters := len(v.list(journalAddressesKey)); {
	case s.from != nil && s.from.value == s.key.def:
	case s.name == journalAddressesKey && masters%2 == 0:
		return fmt.Sprintf("%d masters survive the loss of no more than %d would; use an odd number", masters, masters-1)
	case s.name != journalAddressesKey && strings.HasPrefix(s.name, "alluxio.master.embedded.journal.") && masters < 2:
		return "has no effect: " + journalAddressesKey + " names no other master"
	case strings.HasPrefix(s.name, "alluxio.master.daily.backup.") && !v.flag("alluxio.master.daily.backup.enabled"):
		return "has no effect: alluxio.master.daily.backup.enabled is false"
	}
	return ""
}
