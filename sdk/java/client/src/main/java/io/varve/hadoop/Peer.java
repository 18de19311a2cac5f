package io.varve.hadoop;

import io.varve.thrift.WorkerAddress;
import io.varve.thrift.WorkerInfo;
import io.varve.thrift.WorkerUsage;
import java.io.Closeable;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A live worker, and what this client has learnt about it. */
final class Peer implements Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(Peer.class);

  /** How long a worker that has failed is tried last, and a socket not at all. */
  private static final long SHUN_NANOS = TimeUnit.SECONDS.toNanos(10);

  final long id;
  final WorkerAddress address;
  final boolean local;
  final Pool pool;
  volatile WorkerUsage usage;

  /** Set once the worker has refused to lend this process a block. */
  volatile boolean lendsNothing;

  private final LocalWorker shortCircuit;
  private volatile long shunnedUntil = System.nanoTime();
  private volatile long socketShunnedUntil = System.nanoTime();
  private volatile boolean warned;

  Peer(WorkerInfo info, boolean local, Identity identity, Settings settings) {
    id = info.id;
    address = info.address;
    this.local = local;
    pool =
        new Pool(
            toString(),
            () -> identity.dial(address.host, address.port),
            identity.forWorker(),
            settings.readTimeoutMs);
    boolean reachable = local && settings.shortCircuit && !address.socket.isEmpty();
    shortCircuit =
        reachable
            ? new LocalWorker(
                new Pool(
                    "the socket of " + this,
                    () -> UnixLink.connect(address),
                    identity.forWorker(),
                    settings.readTimeoutMs))
            : null;
  }

  boolean sound() {
    return System.nanoTime() - shunnedUntil >= 0 && !usage.decommissioned;
  }

  void shun() {
    shunnedUntil = System.nanoTime() + SHUN_NANOS;
  }

  /** Returns null unless a short circuit is worth trying. */
  LocalWorker shortCircuit() {
    return System.nanoTime() - socketShunnedUntil >= 0 ? shortCircuit : null;
  }

  void socketFailed(Failure cause) {
    socketShunnedUntil = System.nanoTime() + SHUN_NANOS;
    if (!warned) {
      warned = true;
      LOG.warn(
          "cannot use the short circuit to a local worker, so using TCP: {}", cause.getMessage());
    }
  }

  long capacity() {
    return usage.tiers.stream().mapToLong(tier -> tier.capacity).sum();
  }

  long used() {
    return usage.tiers.stream().mapToLong(tier -> tier.used).sum();
  }

  /** The name localhost stands for every loopback address, and an address only for itself. */
  static boolean names(String host, WorkerAddress worker) {
    return host.equalsIgnoreCase(worker.host)
        || host.equalsIgnoreCase(worker.machine)
        || host.equals("localhost") && loopback(worker.host)
        || host.equals("127.0.0.1") && worker.host.equals("localhost");
  }

  static boolean loopback(String host) {
    return host.equals("localhost") || host.equals("::1") || host.matches("127(\\.\\d+){3}");
  }

  @Override
  public String toString() {
    return "worker " + address.host + ":" + address.port;
  }

  @Override
  public void close() {
    pool.close();
    if (shortCircuit != null) {
      shortCircuit.close();
    }
  }
}
