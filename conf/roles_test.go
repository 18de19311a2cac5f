package conf

import (
	"runtime"
	"strings"
	"testing"
	"time"
)

func TestDefaultSettings(t *testing.T) {
	c := with(t, pairs{"alluxio.home": "/v", ramdiskSizeKey: "1GB"})
	m, err := c.Master()
	must(t, err)
	equal(t, m, MasterSettings{
		Host: "localhost", BindHost: "127.0.0.1", Port: 19998, MaxConnections: 10000,
		JournalDir: "/v/journal", CheckpointEntries: 200000, MetastoreCache: 128 * mib,
		Quorum: QuorumSettings{ElectionTimeout: 500 * time.Millisecond, CallTimeout: 5 * time.Second, FenceWait: 10 * time.Second},
		Backup: BackupSettings{LocalDir: "/v/backups", At: 5 * time.Hour, Retained: 3}, RestartWait: 30 * time.Second, Web: WebSettings{BindHost: "127.0.0.1", Port: 19999},
		Root: Mount{URI: "/v/underFSStorage"}, AbsentTTL: 3 * time.Second,
		SafeMode: 5 * time.Second, WorkerTimeout: 5 * time.Minute, LeasePeriod: time.Minute, GrantLifetime: 10 * time.Minute,
		PersistRetryMin: time.Second, PersistRetryMax: time.Minute,
		TTLInterval: time.Hour, ReplicationInterval: time.Minute, Media: []string{"HDD", "MEM", "SSD"},
		CheckPermissions: true, Supergroup: "supergroup", GroupCacheTTL: time.Minute,
	})
	w, err := c.Worker()
	must(t, err)
	equal(t, w, WorkerSettings{
		Masters: []string{"localhost:19998"}, BindHost: "127.0.0.1", Port: 29999, MaxConnections: 10000, Web: WebSettings{BindHost: "127.0.0.1", Port: 30000},
		Tiers: []Tier{{"MEM", []Dir{{privateTierPath("/v"), "MEM", gib, true}}, 0.95, 0.7}}, DataFolder: "varveworker",
		Media: []string{"HDD", "MEM", "SSD"},
		Policy: PolicySettings{
			Annotator: "alluxio.worker.block.annotator.LRUAnnotator", Allocator: "alluxio.worker.block.allocator.MaxFreeAllocator",
			Reviewer: "alluxio.worker.block.reviewer.ProbabilisticBufferReviewer",
			LRFUStep: 0.25, LRFUAttenuation: 2, HardLimit: 64 * mib, SoftLimit: 256 * mib, ReviewedQuota: 2560 * mib,
		},
		Management: ManagementSettings{
			AlignRange: 100, PromoteRange: 100, PromoteShare: 0.9, Reserve: gib, Restore: true, CoolDown: 10 * time.Second,
			Threads: max(4, runtime.GOMAXPROCS(0)), Transfers: max(2, runtime.GOMAXPROCS(0)/2),
		},
		HeartbeatInterval: time.Second, PersistWait: 10 * time.Second, StopWait: 30 * time.Second,
		ScrubInterval: 6 * time.Hour, ScrubRate: 32 * mib,
	})
	u, err := c.Client()
	must(t, err)
	equal(t, u, ClientSettings{
		Masters: []string{"localhost:19998"}, User: userName(), ClusterDefaults: true,
		BlockSize: 64 * mib, ReadType: "CACHE", WriteType: "ASYNC_THROUGH", Umask: 0o022, ShortCircuit: true, SyncInterval: -time.Millisecond, LoadType: "ONCE",
		MaxCopies: -1, DurableCopies: 1, TTL: -time.Millisecond, TTLAction: "DELETE",
		Location:       LocationSettings{Write: "LocalFirstPolicy", Fetch: "DeterministicHashPolicy", Copy: "RoundRobinPolicy", Shards: 1, Passive: true},
		RetryBaseSleep: 50 * time.Millisecond, RetryMaxSleep: 3 * time.Second, RetryFor: 2 * time.Minute,
		ReadRetryFor: 2 * time.Minute, ReadTimeout: 3 * time.Minute, WriteTimeout: 3 * time.Minute,
		MetadataCacheEntries: 100000, MetadataCacheTTL: 10 * time.Minute, PageCacheSize: 64 * mib, PageSize: 64 * kib,
	})
}

func TestProblemsStopOnlyTheRolesThatTheyConcern(t *testing.T) {
	const tiered = "alluxio.worker.tieredstore."
	const second = levelsKey + "=2\n" + tiered + "level1.dirs.quota=1GB\n"
	for _, test := range []struct{ site, stops, complaint string }{
		{"alluxio.security.authentication.type=kerberos", "master worker client", "use SIMPLE"},
		{"alluxio.zookeeper.enabled=true", "master worker client", journalAddressesKey},
		{"alluxio.network.tls.keystore.path=/a", "master worker client", "reads PEM files"},
		{journalAddressesKey + "=a:1,b:1,a:1", "master", "names a master twice"},
		{journalKey + "=hdfs://n/j", "master", "name a local folder"},
		{journalKey + "=/a\n" + rootUFSKey + "=/a/", "master", "also the root under-store"},
		{rootUFSKey + "=wasb://c@a/", "master", "scheme wasb is unsupported"},
		{"alluxio.master.persistence.initial.interval=2s\nalluxio.master.persistence.max.interval=1s", "master", "is longer than"},
		{"alluxio.master.worker.timeout=1s", "worker", "taken for lost"},
		{levelsKey + "=4", "worker", "is more than"},
		{second + tiered + "level1.alias=SSD", "worker", "needs " + tiered + "level1.dirs.path"},
		{second + tiered + "level1.alias=mem\n" + tiered + "level1.dirs.path=/b", "worker", "alias of a higher tier"},
		{second + tiered + "level1.alias=SSD\n" + tiered + "level1.dirs.path=/a/\n" + topTierPathKey + "=/a", "worker", "a second time"},
		{tiered + "level0.alias=NVME", "worker", "(MEM, SSD, HDD)"},
		{tiered + "level0.dirs.mediumtype=RAM", "worker", "names a medium"},
		{tiered + "level0.watermark.high.ratio=0.5\n" + tiered + "level0.watermark.low.ratio=0.6", "worker", "is above"},
		{hardLimitKey + "=2MB\n" + softLimitKey + "=1MB", "worker", "is more than " + softLimitKey},
		{topTierPathKey + "=/dev/sdf", "worker", "device"},
		{minCopiesKey + "=2\n" + maxCopiesKey + "=1", "client", "is less than " + minCopiesKey},
		{writePolicyKey + "=alluxio.client.block.policy.SpecificHostPolicy", "client", "needs alluxio.worker.hostname"},
		{"alluxio.user.client.cache.enabled=true\nalluxio.user.client.cache.size=4KB", "client", "one page"},
	} {
		t.Run(test.complaint, func(t *testing.T) {
			c := mustLoadSite(t, test.site)
			errs := map[string]error{}
			_, errs["master"] = c.Master()
			_, errs["worker"] = c.Worker()
			_, errs["client"] = c.Client()
			for role, err := range errs {
				if strings.Contains(test.stops, role) {
					wantError(t, err, siteFileName+":", test.complaint)
					equal(t, c.Validate().Error(), err.Error())
					equal(t, strings.Count(err.Error(), "\n"), 0)
				} else if err != nil {
					t.Errorf("the %s is stopped: %v", role, err)
				}
			}
		})
	}
}

func TestTiers(t *testing.T) {
	w, err := with(t, pairs{
		levelsKey: "2", "alluxio.master.tieredstore.global.level2.alias": "slow",
		tierKey(0, "alias"): "slow", tierKey(0, "dirs.path"): "/a", tierKey(0, "dirs.quota"): "1GB,9GB",
		tierKey(1, "alias"): "SSD", tierKey(1, "dirs.path"): "/b,/c,/d", tierKey(1, "dirs.quota"): "2TB,500GB",
		tierKey(1, "dirs.mediumtype"): "ssd,hdd",
	}).Worker()
	must(t, err)
	equal(t, w.Tiers, []Tier{
		{"SLOW", []Dir{{"/a", "SLOW", gib, false}}, 0.95, 0.7},
		{"SSD", []Dir{{"/b", "SSD", 2 * tib, false}, {"/c", "HDD", 500 * gib, false}, {"/d", "HDD", 500 * gib, false}}, 0.95, 0.7},
	})
}

func TestNOSASLChecksNoPermissions(t *testing.T) {
	m, err := with(t, pairs{"alluxio.security.authentication.type": "NoSasl"}).Master()
	must(t, err)
	equal(t, m.CheckPermissions, false)
}

func TestMasterAddresses(t *testing.T) {
	flags := pairs{"alluxio.master.rpc.port": "7"}
	for _, step := range []struct{ name, value, want string }{
		{"alluxio.master.hostname", "::1", "[::1]:7"},
		{journalAddressesKey, "j:19200", "j:7"},
		{masterAddressesKey, "a:1,b:2", "a:1,b:2"},
	} {
		flags[step.name] = step.value
		u, err := with(t, flags).Client()
		must(t, err)
		equal(t, strings.Join(u.Masters, ","), step.want)
	}
}

func TestDefaultBoundOfABackoffGivesWay(t *testing.T) {
	for name, want := range map[string]time.Duration{"base": time.Minute, "max": time.Millisecond} {
		u, err := with(t, pairs{"alluxio.user.rpc.retry." + name + ".sleep": want.String()}).Client()
		must(t, err)
		equal(t, []time.Duration{u.RetryBaseSleep, u.RetryMaxSleep}, []time.Duration{want, want})
	}
}
