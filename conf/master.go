package conf

import (
	"fmt"
	"path/filepath"
	"strings"
)

const (
	rootUFSKey = "alluxio.master.mount.table.root.ufs"
	journalKey = "alluxio.master.journal.folder"
)

// Master returns a master's settings, or every reason why it must not start.
// A local root is an absolute path, also when it was written as a file:// URI.
func (c *Config) Master() (MasterSettings, error) {
	v := c.view(MasterRole)
	s := v.master()
	if err := v.err(); err != nil {
		return MasterSettings{}, err
	}
	return s, nil
}

func (v *view) master() MasterSettings {
	s := MasterSettings{
		Host:           v.text("alluxio.master.hostname"),
		BindHost:       v.text("alluxio.master.bind.host"),
		Port:           int(v.integer("alluxio.master.rpc.port")),
		MaxConnections: int(v.integer("varve.network.connections.max")),
		Web:            v.web("master"),
		WebUser:        v.text("varve.master.web.user"),

		JournalDir:        v.text(journalKey),
		CheckpointEntries: v.integer("alluxio.master.journal.checkpoint.period.entries"),
		Quorum:            v.quorum(),
		Backup:            v.backup(),
		MetastoreCache:    v.size("varve.master.metastore.cache.size"),

		Root:             v.rootMount(),
		RootReadOnly:     v.flag("alluxio.master.mount.table.root.readonly"),
		PersistBlacklist: v.list("alluxio.master.persistence.blacklist"),
		AbsentTTL:        v.duration("varve.master.ufs.absent.ttl"),

		SafeMode:      v.duration("alluxio.master.worker.connect.wait.time"),
		WorkerTimeout: v.duration("alluxio.master.worker.timeout"),
		RestartWait:   v.duration("varve.master.worker.restart.wait"),
		LeasePeriod:   v.duration("varve.master.lease.period"),
		GrantLifetime: v.duration("varve.master.grant.lifetime"),

		TTLInterval:         v.duration("alluxio.master.ttl.checker.interval"),
		ReplicationInterval: v.duration("alluxio.master.replication.check.interval"),
		Media:               v.media(),

		// Without identities there is nobody whose permissions could be checked.
		CheckPermissions: v.flag("alluxio.security.authorization.permission.enabled") &&
			v.text("alluxio.security.authentication.type") != "NOSASL",
		Supergroup:    v.text("alluxio.security.authorization.permission.supergroup"),
		GroupCacheTTL: v.duration("alluxio.security.group.mapping.cache.timeout"),
		TLS:           v.daemonTLS(),
		Impersonation: v.impersonation(),
	}
	if v.flag(auditKey) {
		s.AuditLog = filepath.Join(v.text("alluxio.logs.dir"), "master_audit.log")
	}
	s.PersistRetryMin, s.PersistRetryMax = v.backoff(
		"alluxio.master.persistence.initial.interval", "alluxio.master.persistence.max.interval")

	switch scheme := schemeOf(s.Root.URI); scheme {
	case "":
		if s.JournalDir == s.Root.URI {
			v.reject(journalKey, "is also the root under-store, where clients could change the journal; give each a folder of its own")
		}
	case "hdfs", "s3", "s3a":
		merged, err := v.forMount(s.Root)
		if err != nil {
			v.problems = append(v.problems, fmt.Errorf("%s*: %w", rootOptionPrefix, err))
		}
		s.RootShared = s.Root.store() == s3Store && (&view{Config: merged}).flag(sharedRootKey)
	default:
		v.reject(rootUFSKey, "cannot be mounted: the scheme %s is unsupported; Varve has hdfs, s3, s3a and file", scheme)
	}
	return s
}

// exposedJournal only warns, because a root under-store of "/" leaves no choice.
func (c *Config) exposedJournal() []string {
	v := view{Config: c}
	journal, root := v.text(journalKey), v.text(rootUFSKey)
	if !strings.HasPrefix(journal, strings.TrimSuffix(root, "/")+"/") {
		return nil
	}
	return []string{fmt.Sprintf("the journal folder %s is inside the root under-store, where a client could delete it", journal)}
}
