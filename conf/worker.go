package conf

// Worker returns a worker's settings, or every reason why it must not start.
func (c *Config) Worker() (WorkerSettings, error) {
	v := c.view(WorkerRole)
	s := v.worker()
	if err := v.err(); err != nil {
		return WorkerSettings{}, err
	}
	return s, nil
}

func (v *view) worker() WorkerSettings {
	const (
		heartbeatKey = "alluxio.worker.block.heartbeat.interval"
		timeoutKey   = "alluxio.master.worker.timeout"
	)
	s := WorkerSettings{
		Masters:        v.masters(),
		Host:           v.text("alluxio.worker.hostname"),
		BindHost:       v.text("alluxio.worker.bind.host"),
		Port:           int(v.integer("alluxio.worker.rpc.port")),
		MaxConnections: int(v.integer("varve.network.connections.max")),
		Socket:         v.text("alluxio.worker.data.server.domain.socket.address"),
		SocketInDir:    v.flag("alluxio.worker.data.server.domain.socket.as.uuid"),
		TLS:            v.daemonTLS(),
		Web:            v.web("worker"),

		Tiers:            v.tiers(),
		DataFolder:       v.text("alluxio.worker.data.folder"),
		EvictUnpersisted: v.flag("varve.worker.evict.unpersisted"),
		Media:            v.media(),
		Policy:           v.policy(),
		Management:       v.management(),

		HeartbeatInterval: v.duration(heartbeatKey),
		PersistWait:       v.duration("varve.worker.persist.wait"),
		StopWait:          v.duration("varve.worker.stop.wait"),
		ScrubInterval:     v.duration("varve.worker.scrub.interval"),
		ScrubRate:         v.size("varve.worker.scrub.rate"),
		Snappy:            v.snappy(),
	}
	// The default timeout proves nothing: the master may have been given another.
	if v.setting(timeoutKey).isExplicit() && s.HeartbeatInterval >= v.duration(timeoutKey) {
		v.reject(timeoutKey, "is not longer than %s (%s), so every worker would be taken for lost", heartbeatKey, v.text(heartbeatKey))
	}
	return s
}
