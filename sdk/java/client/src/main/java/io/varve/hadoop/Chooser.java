package io.varve.hadoop;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/**
 * Applies a location policy to the blocks of one file. For one block it gives the same order each
 * time, so that the pages of a cold one meet on one worker.
 */
final class Chooser {
  /** The policies, under Alluxio's names. */
  enum Policy {
    LocalFirstPolicy,
    LocalFirstAvoidEvictionPolicy,
    MostAvailableFirstPolicy,
    RoundRobinPolicy,
    DeterministicHashPolicy,
    CapacityBaseRandomPolicy,
    SpecificHostPolicy
  }

  private static final long ROOM_AGE_MS = 100;

  private final Cluster cluster;
  private final Policy policy;
  private final long contentId;
  private final long seed = ThreadLocalRandom.current().nextLong();
  private final long turn;
  private final Map<Long, Long> room = new HashMap<>();

  Chooser(Cluster cluster, Policy policy, long contentId) {
    this.cluster = cluster;
    this.policy = policy;
    this.contentId = contentId;
    turn = cluster.turns.incrementAndGet();
  }

  /** Notes how much room the workers have, if the policy goes by that. */
  void measure() throws IOException {
    if (policy == Policy.MostAvailableFirstPolicy
        || policy == Policy.LocalFirstAvoidEvictionPolicy) {
      cluster
          .recentPeers(ROOM_AGE_MS)
          .forEach(peer -> room.put(peer.id, peer.capacity() - peer.used()));
    }
  }

  /** Orders workers by rendezvous hashing, as every client and the master do. */
  List<Peer> ranked(List<Peer> peers, int index) {
    long block = mix(mix(contentId) + index);
    List<Peer> ranked = new ArrayList<>(peers);
    ranked.sort((a, b) -> Long.compare(mix(block ^ b.id), mix(block ^ a.id)));
    return ranked;
  }

  /** Orders the holders of a block. */
  List<Peer> nearest(List<Peer> holders, int index) {
    return favour(favour(ranked(holders, index), peer -> peer.local), Peer::sound);
  }

  /** Returns the workers that may get a block of that length, the best first. */
  List<Peer> order(List<Peer> peers, int index, long length) {
    Settings settings = cluster.settings;
    List<Peer> order = ranked(peers, index);
    switch (policy) {
      case LocalFirstPolicy:
        favour(order, peer -> peer.local);
        break;
      case LocalFirstAvoidEvictionPolicy:
        favour(
            favour(order, peer -> peer.local), peer -> roomOn(peer) - settings.reserve >= length);
        break;
      case MostAvailableFirstPolicy:
        order.sort(Comparator.comparingLong(this::roomOn).reversed());
        break;
      case RoundRobinPolicy:
        order.sort(Comparator.comparingLong(peer -> peer.id));
        order.removeIf(peer -> peer.usage.decommissioned);
        Collections.rotate(order, (int) -((turn + index) % Math.max(order.size(), 1)));
        break;
      case DeterministicHashPolicy:
        Collections.rotate(
            order.subList(0, Math.min(settings.shards, order.size())), (int) mix(seed + index));
        break;
      case CapacityBaseRandomPolicy: // the least of exponential draws wins in proportion to its
        // rate
        Map<Peer, Double> waits = new HashMap<>();
        order.forEach(
            peer ->
                waits.put(
                    peer,
                    -Math.log(new SplittableRandom(mix(seed + index) ^ peer.id).nextDouble())
                        / Math.max(peer.capacity(), 1)));
        order.sort(Comparator.comparing(waits::get));
        break;
      default:
        order.removeIf(peer -> !Peer.names(settings.workerHost, peer.address));
    }
    return favour(favour(order, peer -> peer.capacity() >= length), Peer::sound);
  }

  Failure noWorker() {
    String where = " on " + cluster.settings.workerHost + ", which " + policy + " asks for";
    return Failure.unavailable(
        "no worker is running" + (policy == Policy.SpecificHostPolicy ? where : ""));
  }

  private long roomOn(Peer peer) {
    return room.getOrDefault(peer.id, 0L);
  }

  /** Moves some workers to the front. It asks once for each, since the answer may change. */
  private static List<Peer> favour(List<Peer> peers, Predicate<Peer> wanted) {
    if (peers.size() > 1) {
      Map<Boolean, List<Peer>> parts = peers.stream().collect(Collectors.partitioningBy(wanted));
      peers.clear();
      peers.addAll(parts.get(true));
      peers.addAll(parts.get(false));
    }
    return peers;
  }

  /** The finaliser of SplitMix64. */
  private static long mix(long value) {
    long x = (value ^ value >>> 30) * 0xbf58476d1ce4e5b9L;
    x = (x ^ x >>> 27) * 0x94d049bb133111ebL;
    return x ^ x >>> 31;
  }
}
