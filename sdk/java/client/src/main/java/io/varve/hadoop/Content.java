package io.varve.hadoop;

import io.varve.thrift.ErrorKind;
import io.varve.thrift.OpenBlocksRequest;
import io.varve.thrift.OpenRequest;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.stream.Collectors;

/**
 * The content that a file had when it was opened. Reads without a scan are safe for many threads.
 */
final class Content implements Closeable {
  /** Bounds the descriptors and leases of one file. */
  private static final int MAX_OPEN = 256;

  /** How often a cold block is asked whether it has become whole. */
  private static final long PROBE_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

  final Cluster cluster;
  final long length;
  final long blockSize;
  final int blocks;
  final Chooser chooser;
  final Hints hints = new Hints(this);

  private final AtomicReferenceArray<LocalBlock> open;
  private volatile View view;
  private volatile long probed = System.nanoTime();
  private volatile boolean closed;

  Content(Cluster cluster, String path) throws IOException {
    this.cluster = cluster;
    view =
        new View(cluster, new OpenRequest().setPath(path).setFreshness(cluster.settings.freshness));
    length = view.info.length;
    blockSize = view.info.blockSize;
    blocks = (int) ((length + blockSize - 1) / blockSize);
    open = new AtomicReferenceArray<>(Math.min(blocks, MAX_OPEN));
    chooser = new Chooser(cluster, cluster.settings.fetchPolicy, view.info.contentID);
    chooser.measure();
  }

  long blockLength(int index) {
    return Math.min(blockSize, length - index * blockSize);
  }

  View viewOf(int index) throws IOException {
    View known = view;
    return known.covers(index) ? known : refresh(index, false);
  }

  View refresh(int index, boolean checkUfs) throws IOException {
    View old = view;
    View fresh = old.again(cluster, old.covers(index) ? old.locations.first : index, checkUfs);
    if (!fresh.covers(index)) {
      fresh = old.again(cluster, index, false);
    }
    view = fresh;
    return fresh;
  }

  /** Returns the workers that could fetch a block, in order. */
  List<Peer> fetchers(View known, int index) {
    return chooser.order(known.peers, index, blockLength(index));
  }

  /** Returns whether the byte at a position can probably be had without the network. */
  boolean isNear(long position) {
    return view.holders((int) (position / blockSize)).stream()
        .anyMatch(peer -> peer.shortCircuit() != null);
  }

  /** Fills a buffer, which must not reach beyond the end. The scan is null for a lone read. */
  void read(ByteBuffer to, long position, Scan scan) throws IOException {
    int limit = to.limit();
    try {
      for (long at = position; to.position() < limit; ) {
        int index = (int) (at / blockSize);
        long within = at - index * blockSize;
        int part = (int) Math.min(limit - to.position(), blockLength(index) - within);
        readBlock(to.limit(to.position() + part), index, within, scan);
        at += part;
        if (scan != null && within + part == blockLength(index)) {
          drop(open.get(index % open.length())); // so that a long scan pins one block at a time
        }
      }
    } finally {
      to.limit(limit);
    }
  }

  private void readBlock(ByteBuffer to, int index, long within, Scan scan) throws IOException {
    boolean suspect = false;
    if (cluster.settings.shortCircuit && (scan == null || !scan.continuesAt(index, within))) {
      int start = to.position();
      LocalBlock block = open.get(index % open.length());
      try {
        if (block != null && block.lease.index == index && block.read(to, within)
            || readAnew(to, index, within)) {
          return;
        }
      } catch (InterruptedIOException e) {
        throw e;
      } catch (IOException e) { // whatever it is, a worker may know better
        drop(block);
        to.position(start);
        suspect = e instanceof Failure && ((Failure) e).is(ErrorKind.CORRUPT);
      }
    }
    new RemoteRead(this, to, index, within, scan, suspect).run();
  }

  private boolean readAnew(ByteBuffer to, int index, long within) throws IOException {
    LocalBlock block = openLocal(index);
    if (block == null) {
      return false;
    }
    boolean read = false;
    try {
      read = block.read(to, within); // first, since once in its slot another reader can close it
    } finally {
      drop(read ? open.getAndSet(index % open.length(), block) : block);
    }
    if (closed) {
      release();
    }
    return read;
  }

  private LocalBlock openLocal(int index) throws IOException {
    View known = viewOf(index);
    List<Peer> holders = known.holders(index);
    if (holders.isEmpty() && System.nanoTime() - probed > PROBE_NANOS) {
      probed = System.nanoTime();
      holders =
          fetchers(known, index).stream()
              .limit(1)
              .collect(Collectors.toList()); // which reading has been filling
    }
    for (Peer peer : holders) {
      LocalWorker worker = peer.shortCircuit();
      try {
        if (worker != null) {
          return worker.open(
              new OpenBlocksRequest(
                  known.grant,
                  List.of(index),
                  cluster.settings.readType,
                  cluster.settings.verifyMemory),
              blockLength(index));
        }
      } catch (Failure e) { // the way over TCP renews a grant that has expired
        if (e.is(ErrorKind.BLOCK_MISSING)) {
          known.forget(index, peer);
        } else if (e.is(ErrorKind.UNAVAILABLE)) {
          peer.socketFailed(e);
        }
      }
    }
    return null;
  }

  private void drop(LocalBlock block) {
    if (block != null) {
      open.compareAndSet(block.lease.index % open.length(), block, null);
      block.close();
    }
  }

  /** Gives back the descriptors. Later reads get them again. */
  void release() {
    for (int slot = 0; slot < open.length(); slot++) {
      drop(open.get(slot));
    }
  }

  @Override
  public void close() {
    closed = true;
    release();
  }
}
