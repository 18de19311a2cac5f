package conf

import (
	"io/fs"
	"time"
)

// MasterSettings is what a master needs of the configuration.
type MasterSettings struct {
	Host           string // alluxio.master.hostname
	BindHost       string // alluxio.master.bind.host
	Port           int    // alluxio.master.rpc.port
	MaxConnections int    // varve.network.connections.max
	Web            WebSettings
	WebUser        string // varve.master.web.user

	JournalDir        string // alluxio.master.journal.folder
	CheckpointEntries int64  // alluxio.master.journal.checkpoint.period.entries
	MetastoreCache    int64  // varve.master.metastore.cache.size
	Quorum            QuorumSettings
	Backup            BackupSettings

	Root         Mount         // alluxio.master.mount.table.root.ufs and .option.*
	RootReadOnly bool          // alluxio.master.mount.table.root.readonly
	RootShared   bool          // alluxio.underfs.object.store.mount.shared.publicly, for a bucket
	AbsentTTL    time.Duration // varve.master.ufs.absent.ttl

	SafeMode      time.Duration // alluxio.master.worker.connect.wait.time
	WorkerTimeout time.Duration // alluxio.master.worker.timeout
	RestartWait   time.Duration // varve.master.worker.restart.wait
	LeasePeriod   time.Duration // varve.master.lease.period
	GrantLifetime time.Duration // varve.master.grant.lifetime

	PersistRetryMin  time.Duration // alluxio.master.persistence.initial.interval
	PersistRetryMax  time.Duration // alluxio.master.persistence.max.interval
	PersistBlacklist []string      // alluxio.master.persistence.blacklist

	TTLInterval         time.Duration // alluxio.master.ttl.checker.interval
	ReplicationInterval time.Duration // alluxio.master.replication.check.interval
	Media               []string      // every medium that the cluster has a name for

	CheckPermissions bool          // alluxio.security.authorization.permission.enabled
	Supergroup       string        // alluxio.security.authorization.permission.supergroup
	GroupCacheTTL    time.Duration // alluxio.security.group.mapping.cache.timeout
	TLS              TLSFiles
	Impersonation    map[string]Impersonation // by user
	AuditLog         string                   // the file; empty if there is to be none
}

// WorkerSettings is what a worker needs of the configuration.
type WorkerSettings struct {
	Masters        []string // host:port of each master
	Host           string   // alluxio.worker.hostname; empty when unset
	BindHost       string   // alluxio.worker.bind.host
	Port           int      // alluxio.worker.rpc.port
	MaxConnections int      // varve.network.connections.max
	Socket         string   // alluxio.worker.data.server.domain.socket.address; empty when unset
	SocketInDir    bool     // alluxio.worker.data.server.domain.socket.as.uuid
	TLS            TLSFiles
	Web            WebSettings

	Tiers            []Tier   // alluxio.worker.tieredstore.*, top first
	DataFolder       string   // alluxio.worker.data.folder
	EvictUnpersisted bool     // varve.worker.evict.unpersisted
	Media            []string // every medium that the cluster has a name for
	Policy           PolicySettings
	Management       ManagementSettings

	HeartbeatInterval time.Duration // alluxio.worker.block.heartbeat.interval
	PersistWait       time.Duration // varve.worker.persist.wait
	StopWait          time.Duration // varve.worker.stop.wait
	ScrubInterval     time.Duration // varve.worker.scrub.interval
	ScrubRate         int64         // varve.worker.scrub.rate, in bytes a second
	Snappy            bool          // varve.network.compression
}

// Tier is one level of a worker's storage.
type Tier struct {
	Alias string
	Dirs  []Dir
	// High and Low are the watermarks.
	High, Low float64
}

// Dir is one folder of a tier.
type Dir struct {
	Path   string
	Medium string
	Quota  int64
	// Private marks the default folder in shared memory, which the worker
	// creates for itself and which no other user may own.
	Private bool
}

// PolicySettings says where a worker puts blocks, and which it evicts.
type PolicySettings struct {
	Annotator string // alluxio.worker.block.annotator.class
	Allocator string // alluxio.worker.allocator.class
	Reviewer  string // alluxio.worker.reviewer.class
	Evictor   string // alluxio.worker.evictor.class; empty when unset

	LRFUStep, LRFUAttenuation float64 // alluxio.worker.block.annotator.lrfu.*
	// alluxio.worker.reviewer.probabilistic.*, and the least quota that they apply to
	HardLimit, SoftLimit, ReviewedQuota int64
	FreeAhead                           int64 // alluxio.worker.tieredstore.free.ahead.bytes
}

// ManagementSettings is a worker's background work, from alluxio.worker.management.*
// and alluxio.worker.tieredstore.reserver.*.
type ManagementSettings struct {
	ReserverInterval         time.Duration // 0 when the reserver is off
	AlignRange, PromoteRange int           // 0 when the task is off
	PromoteShare             float64
	Reserve                  int64
	Restore                  bool
	Threads, Transfers       int
	CoolDown                 time.Duration
	PerDir                   bool // the back-off strategy is DIRECTORY
}

// ClientSettings is what a client needs of the configuration.
type ClientSettings struct {
	Masters         []string // host:port of each master
	Host            string   // alluxio.user.hostname; empty when unset
	User            string   // alluxio.security.login.username, else the process's user; empty if a given certificate decides
	ActsFor         string   // alluxio.security.login.impersonation.username; empty for nobody
	TLS             TLSFiles
	ClusterDefaults bool // alluxio.user.conf.cluster.default.enabled

	BlockSize       int64       // alluxio.user.block.size.bytes.default
	ReadType        string      // alluxio.user.file.readtype.default, in upper case
	WriteType       string      // alluxio.user.file.writetype.default, in upper case
	WriteTier       int         // alluxio.user.file.write.tier.default
	TargetMedia     []string    // alluxio.user.file.target.media
	Umask           fs.FileMode // alluxio.security.authorization.permission.umask
	DeleteUnchecked bool        // alluxio.user.file.delete.unchecked

	PersistWait     time.Duration // alluxio.user.file.persistence.initial.wait.time; negative for ever
	PersistOnRename bool          // alluxio.user.file.persist.on.rename
	SyncInterval    time.Duration // alluxio.user.file.metadata.sync.interval; negative for never
	LoadType        string        // alluxio.user.file.metadata.load.type, in upper case

	MinCopies, MaxCopies, DurableCopies int           // alluxio.user.file.replication.*
	TTL                                 time.Duration // alluxio.user.file.create.ttl; negative for none
	TTLAction                           string        // alluxio.user.file.create.ttl.action, in upper case
	Location                            LocationSettings

	ShortCircuit bool // alluxio.user.short.circuit.enabled
	VerifyMemory bool // varve.user.short.circuit.verify
	Snappy       bool // varve.network.compression

	RetryBaseSleep time.Duration // alluxio.user.rpc.retry.base.sleep
	RetryMaxSleep  time.Duration // alluxio.user.rpc.retry.max.sleep
	RetryFor       time.Duration // alluxio.user.rpc.retry.max.duration
	ReadRetryFor   time.Duration // alluxio.user.block.read.retry.max.duration
	ReadTimeout    time.Duration // alluxio.user.streaming.data.read.timeout
	WriteTimeout   time.Duration // alluxio.user.streaming.data.write.timeout

	MetadataCache        bool          // alluxio.user.metadata.cache.enabled
	MetadataCacheEntries int64         // alluxio.user.metadata.cache.max.size
	MetadataCacheTTL     time.Duration // alluxio.user.metadata.cache.expiration.time
	PageCache            bool          // alluxio.user.client.cache.enabled
	PageCacheSize        int64         // alluxio.user.client.cache.size
	PageSize             int64         // alluxio.user.client.cache.page.size
}

// LocationSettings says which worker gets a block. Policies have their short names,
// such as RoundRobinPolicy.
type LocationSettings struct {
	Write   string // alluxio.user.block.write.location.policy.class
	Fetch   string // alluxio.user.ufs.block.read.location.policy
	Copy    string // alluxio.user.file.copyfromlocal.block.location.policy.class
	Shards  int    // alluxio.user.ufs.block.read.location.policy.deterministic.hash.shards
	Reserve int64  // alluxio.user.block.avoid.eviction.policy.reserved.size.bytes
	Host    string // alluxio.worker.hostname
	Passive bool   // alluxio.user.file.passive.cache.enabled
}

// ProcessSettings is where the daemons of one machine keep their own files.
type ProcessSettings struct {
	WorkDir string // alluxio.work.dir
	LogsDir string // alluxio.logs.dir
}
