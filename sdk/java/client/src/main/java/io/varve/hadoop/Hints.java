package io.varve.hadoop;

import io.varve.thrift.Locations;
import io.varve.thrift.ReadRequest;
import io.varve.thrift.ReadType;
import io.varve.thrift.Replica;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Asks workers to cache blocks of one file in the background. A failure is for a read to meet. */
final class Hints {
  /** A scan has cold blocks fetched ahead up to these limits, but never more than it has read. */
  private static final long AHEAD_BYTES = 64 << 20;

  private static final int AHEAD_BLOCKS = 16;

  /** All that a worker that hangs may cost a read of another's block. */
  private static final long TIMEOUT_MS = 250;

  private static final int MAX_COUNTED = 256;

  private final Content content;

  /** What has been asked of other machines, by block. */
  private final Map<Integer, Long> remoteBytes = new ConcurrentHashMap<>();

  Hints(Content content) {
    this.content = content;
  }

  /** Asks for the blocks after one whose last bytes are coming. */
  void prefetch(View view, int index, Scan scan, long coming) throws InterruptedIOException {
    if (content.cluster.settings.readType == ReadType.NO_CACHE || !view.persisted()) {
      return;
    }
    long count =
        Math.min(
            Math.min(
                (scan.run + coming) / content.blockSize,
                Math.max(AHEAD_BYTES / content.blockSize, 1)),
            AHEAD_BLOCKS);
    long last = Math.min(index + count, content.blocks - 1);
    for (scan.prefetched = Math.max(scan.prefetched, index + 1);
        scan.prefetched <= last && view.covers(scan.prefetched);
        scan.prefetched++) {
      List<Peer> fetchers = content.fetchers(view, scan.prefetched);
      if (view.holders(scan.prefetched).isEmpty()
          && (fetchers.isEmpty() || !send(fetchers.get(0), view, scan.prefetched, null))) {
        return;
      }
    }
  }

  /** Has a local worker copy a block, once half of it has come from afar. */
  void bringNear(View view, int index, Peer source, long bytes) throws InterruptedIOException {
    Settings settings = content.cluster.settings;
    if (!settings.passive || settings.readType == ReadType.NO_CACHE || source.local) {
      return;
    }
    if (remoteBytes.size() > MAX_COUNTED) {
      remoteBytes.clear();
    }
    long sum = remoteBytes.merge(index, bytes, Long::sum);
    long half = (content.blockLength(index) + 1) / 2;
    int most = view.info.isSetReplication() ? view.info.replication.maximum : -1;
    List<Peer> holders = view.holders(index);
    if (sum < half || sum - bytes >= half || most >= 0 && Math.max(holders.size(), 1) >= most) {
      return;
    }
    Peer near = content.chooser.nearest(view.peers, index).get(0);
    if (near.local && !holders.contains(near)) {
      send(
          near,
          view,
          index,
          new Locations(
              index,
              index + 1,
              List.of(new Replica(index, source.id, "", "")),
              view.locations.workersVersion));
    }
  }

  private boolean send(Peer peer, View view, int index, Locations source)
      throws InterruptedIOException {
    ReadRequest request =
        new ReadRequest()
            .setGrant(view.grant)
            .setIndex(index)
            .setReadType(content.cluster.settings.readType)
            .setSource(source);
    try {
      peer.pool.call(
          c -> {
            c.frames.timeoutMs = TIMEOUT_MS;
            return c.worker.prefetch(request);
          });
      return true;
    } catch (IOException e) {
      Failure.checkInterrupt();
      return false;
    }
  }
}
