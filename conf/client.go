package conf

import (
	"io/fs"
	"strconv"
)

const (
	minCopiesKey = "alluxio.user.file.replication.min"
	maxCopiesKey = "alluxio.user.file.replication.max"
)

// Client returns a client's settings, or every reason why it must not connect.
func (c *Config) Client() (ClientSettings, error) {
	v := c.view(UserRole)
	s := v.client()
	if err := v.err(); err != nil {
		return ClientSettings{}, err
	}
	return s, nil
}

func (v *view) client() ClientSettings {
	const (
		cacheSizeKey = "alluxio.user.client.cache.size"
		pageSizeKey  = "alluxio.user.client.cache.page.size"
	)
	umask, _ := strconv.ParseUint(v.text("alluxio.security.authorization.permission.umask"), 8, 32) // Load has checked it
	s := ClientSettings{
		Masters:         v.masters(),
		Host:            v.text("alluxio.user.hostname"),
		ClusterDefaults: v.flag("alluxio.user.conf.cluster.default.enabled"),

		BlockSize:       v.size("alluxio.user.block.size.bytes.default"),
		ReadType:        v.text("alluxio.user.file.readtype.default"),
		WriteType:       v.text("alluxio.user.file.writetype.default"),
		WriteTier:       int(v.integer("alluxio.user.file.write.tier.default")),
		TargetMedia:     v.list("alluxio.user.file.target.media"),
		Umask:           fs.FileMode(umask),
		DeleteUnchecked: v.flag("alluxio.user.file.delete.unchecked"),

		PersistWait:     v.duration("alluxio.user.file.persistence.initial.wait.time"),
		PersistOnRename: v.flag("alluxio.user.file.persist.on.rename"),
		SyncInterval:    v.duration("alluxio.user.file.metadata.sync.interval"),
		LoadType:        v.text("alluxio.user.file.metadata.load.type"),

		MinCopies:     int(v.integer(minCopiesKey)),
		MaxCopies:     int(v.integer(maxCopiesKey)),
		DurableCopies: int(v.integer("alluxio.user.file.replication.durable")),
		TTL:           v.duration("alluxio.user.file.create.ttl"),
		TTLAction:     v.text("alluxio.user.file.create.ttl.action"),
		Location:      v.location(),

		ShortCircuit: v.flag("alluxio.user.short.circuit.enabled"),
		VerifyMemory: v.flag("varve.user.short.circuit.verify"),
		Snappy:       v.snappy(),

		RetryFor:     v.duration("alluxio.user.rpc.retry.max.duration"),
		ReadRetryFor: v.duration("alluxio.user.block.read.retry.max.duration"),
		ReadTimeout:  v.duration("alluxio.user.streaming.data.read.timeout"),
		WriteTimeout: v.duration("alluxio.user.streaming.data.write.timeout"),

		MetadataCache:        v.flag("alluxio.user.metadata.cache.enabled"),
		MetadataCacheEntries: v.integer("alluxio.user.metadata.cache.max.size"),
		MetadataCacheTTL:     v.duration("alluxio.user.metadata.cache.expiration.time"),
		PageCache:            v.flag("alluxio.user.client.cache.enabled"),
		PageCacheSize:        v.size(cacheSizeKey),
		PageSize:             v.size(pageSizeKey),
	}
	s.RetryBaseSleep, s.RetryMaxSleep = v.backoff("alluxio.user.rpc.retry.base.sleep", "alluxio.user.rpc.retry.max.sleep")
	v.identity(&s)
	if s.MaxCopies >= 0 && s.MaxCopies < s.MinCopies {
		v.reject(maxCopiesKey, "is less than %s (%d)", minCopiesKey, s.MinCopies)
	}
	if s.PageCache && s.PageCacheSize < s.PageSize {
		v.reject(cacheSizeKey, "cannot hold one page of %s (%s)", pageSizeKey, v.text(pageSizeKey))
	}
	return s
}
