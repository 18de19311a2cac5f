package io.varve.hadoop;

import io.varve.thrift.DescribeRequest;
import io.varve.thrift.ListWorkersRequest;
import io.varve.thrift.ListWorkersResponse;
import io.varve.thrift.WorkerAddress;
import io.varve.thrift.WorkerInfo;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.security.UserGroupInformation;

/** The masters, the workers and the writers' leases of one file system. */
final class Cluster implements Closeable {
  final Settings settings;
  final Masters masters;
  final Leases leases;

  /** Counts files, for round robin. */
  final AtomicLong turns = new AtomicLong(ThreadLocalRandom.current().nextInt(1 << 30));

  private final Identity identity;
  private final String machine = machineName();
  private volatile Roster roster = new Roster(0, List.of());

  /** The live workers, in order of id. */
  private static final class Roster {
    final long version;
    final List<Peer> peers;
    final long fetched = System.nanoTime();

    Roster(long version, List<Peer> peers) {
      this.version = version;
      this.peers = peers;
    }
  }

  /** Takes the cluster's defaults from the master. */
  Cluster(String authority, Configuration conf, UserGroupInformation user) throws IOException {
    Keys keys = new Keys(conf);
    identity = new Identity(keys, user);
    List<InetSocketAddress> addresses = Authority.masters(authority, keys);
    if (keys.flag("alluxio.user.conf.cluster.default.enabled", true)) {
      try (Masters first = new Masters(addresses, identity, new Settings(keys))) {
        keys.addDefaults(first.call(m -> m.describe(new DescribeRequest())).clusterDefaults);
      }
    }
    settings = new Settings(keys);
    Settings.warnOfIdleKeys(keys);
    masters = new Masters(addresses, identity, settings);
    leases = new Leases(masters);
  }

  /** Asks the master unless version is that of the list at hand, which 0 never is. */
  List<Peer> peers(long version) throws IOException {
    Roster known = roster;
    return version != 0 && version == known.version ? known.peers : fetch();
  }

  /** Returns them with their usage as it was at most a moment ago. */
  List<Peer> recentPeers(long ageMs) throws IOException {
    Roster known = roster;
    return known.version != 0
            && TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - known.fetched) < ageMs
        ? known.peers
        : fetch();
  }

  private List<Peer> fetch() throws IOException {
    List<WorkerInfo> infos = new ArrayList<>();
    ListWorkersRequest request = new ListWorkersRequest();
    long version = 0;
    for (boolean more = true; more; ) {
      ListWorkersResponse page = masters.call(m -> m.listWorkers(request));
      infos.addAll(page.workers);
      version = version == 0 ? page.workersVersion : version;
      more = page.more && !page.workers.isEmpty();
      request.after = more ? infos.get(infos.size() - 1).id : 0;
    }
    return adopt(version, infos);
  }

  private synchronized List<Peer> adopt(long version, List<WorkerInfo> infos) {
    Map<Long, Peer> gone = new HashMap<>();
    roster.peers.forEach(peer -> gone.put(peer.id, peer));
    List<Peer> peers = new ArrayList<>();
    for (WorkerInfo info : infos) {
      if (info.live) {
        boolean same = gone.containsKey(info.id) && gone.get(info.id).address.equals(info.address);
        Peer peer =
            same ? gone.remove(info.id) : new Peer(info, isLocal(info.address), identity, settings);
        peer.usage = info.usage;
        peers.add(peer);
      }
    }
    gone.values().forEach(peer -> Background.POOL.execute(peer::close));
    roster = new Roster(version, List.copyOf(peers));
    return roster.peers;
  }

  private boolean isLocal(WorkerAddress worker) {
    if (!settings.host.isEmpty()) {
      return Peer.names(settings.host, worker);
    }
    return machine.equals(worker.machine) || Peer.loopback(worker.host);
  }

  /** Asks the kernel first, because the JDK's answer depends on a resolver. */
  private static String machineName() {
    try {
      java.nio.file.Path name = Paths.get("/proc/sys/kernel/hostname");
      return Files.exists(name)
          ? Files.readAllLines(name).get(0)
          : InetAddress.getLocalHost().getHostName();
    } catch (IOException e) {
      return "localhost";
    }
  }

  @Override
  public synchronized void close() {
    leases.close();
    masters.close();
    roster.peers.forEach(Peer::close);
  }
}
