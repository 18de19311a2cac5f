package io.varve.hadoop;

import io.varve.thrift.BorrowRequest;
import io.varve.thrift.CompleteRequest;
import io.varve.thrift.CreateResponse;
import io.varve.thrift.ErrorKind;
import io.varve.thrift.Placement;
import io.varve.thrift.RenewGrantRequest;
import io.varve.thrift.Replica;
import io.varve.thrift.Staged;
import io.varve.thrift.VarveException;
import io.varve.thrift.WriteRequest;
import io.varve.thrift.WriteResponse;
import io.varve.thrift.WriteType;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;

/** Sends the pieces of a file to workers, in order. After an error it must be aborted. */
final class Sender {
  /** How many of its last copies the master hears of. The workers have reported the others. */
  private static final int MAX_REPLICAS = 4096;

  private final Cluster cluster;
  private final CreateResponse draft;
  private final Chooser chooser;
  private final Deque<Replica> replicas = new ArrayDeque<>();
  private Staged staged;
  private long sent;

  // Where the block under way is going, if there is one.
  private Pool pool;
  private Connection connection;
  private BorrowedBlock borrowed;

  // The piece at hand, and whether it ends the file and the block.
  private ByteBuffer data;
  private boolean last;
  private boolean ends;

  Sender(Cluster cluster, CreateResponse draft) {
    this.cluster = cluster;
    this.draft = draft;
    chooser = new Chooser(cluster, cluster.settings.writePolicy, draft.contentID);
  }

  /** Returns how much the block under way can still take. */
  long restOfBlock() {
    return draft.blockSize - sent % draft.blockSize;
  }

  /** Sends the next piece, which has whole chunks unless it ends a block or the file. */
  void send(ByteBuffer piece, boolean isLast) throws IOException {
    if (isLast && !piece.hasRemaining() && connection == null) {
      return;
    }
    data = piece;
    last = isLast;
    ends = last || piece.remaining() == restOfBlock();
    WriteResponse response = connection == null ? begin() : null;
    if (response == null) {
      response = carryOn();
    }
    sent += piece.remaining();
    data = null;
    if (ends) {
      if (response.isSetReplica()
          && replicas.add(response.replica)
          && replicas.size() > MAX_REPLICAS) {
        replicas.remove();
      }
      staged = response.staged;
      if (last || !response.through) {
        pool.put(connection);
        connection = null;
      }
    }
  }

  CompleteRequest completion() {
    return new CompleteRequest(
            cluster.masters.requestId(), draft.contentID, sent, new ArrayList<>(replicas))
        .setStaged(staged);
  }

  /** Makes the worker discard what is unfinished. */
  void abort() {
    if (borrowed != null) {
      borrowed.abort();
    }
    if (connection != null) {
      connection.close();
    }
  }

  /** Only a piece that ends a block is answered. */
  private WriteResponse carryOn() throws IOException {
    if (borrowed != null) {
      boolean written = borrowed.write(data);
      if (written && !ends) {
        return null;
      }
      WriteResponse response = borrowed.giveBack(written && last);
      borrowed = null;
      if (written) {
        return response;
      }
    }
    return connection.run(
        c -> {
          WriteRequest request = withData(c, new WriteRequest());
          if (ends) {
            return c.worker.streamWrite(request);
          }
          c.worker.push(request);
          return null;
        });
  }

  private WriteRequest withData(Connection c, WriteRequest request) throws IOException {
    ByteBuffer sums = ByteBuffer.allocate(Checksums.lengthFor(data.remaining()));
    Checksums.compute(data, sums);
    ByteBuffer squeezed =
        cluster.settings.snappy && c.frames.link instanceof TcpLink
            ? Compression.squeeze(data)
            : null;
    c.frames.follow(squeezed == null ? data.duplicate() : squeezed);
    request.checksums = sums.flip();
    return request
        .setOffset(sent)
        .setLast(last)
        .setLength(data.remaining())
        .setCompressedLength(squeezed == null ? 0 : squeezed.remaining());
  }

  private boolean cacheOnly() {
    return draft.writeType == WriteType.MUST_CACHE || draft.writeType == WriteType.ASYNC_THROUGH;
  }

  /**
   * Finds a worker for a block, and sends the first piece unless it gets a descriptor for that.
   * Until then any worker will do, so one with room for the whole block is looked for first.
   */
  private WriteResponse begin() throws IOException {
    Settings settings = cluster.settings;
    Backoff backoff = new Backoff(settings.retryBaseMs, settings.retryMaxMs, settings.retryForMs);
    for (long version = draft.workersVersion; ; version = 0) {
      chooser.measure();
      List<Peer> peers =
          chooser.order(
              cluster.peers(version),
              (int) (sent / draft.blockSize),
              last ? data.remaining() : draft.blockSize);
      try {
        return peers.size() > 1 && cacheOnly() ? offerWholeFirst(peers) : offer(peers, false);
      } catch (Failure e) {
        if (!e.is(ErrorKind.UNAVAILABLE)
            || !cluster.leases.holds(draft.contentID)
            || !backoff.await()) {
          throw e;
        }
      }
    }
  }

  private WriteResponse offerWholeFirst(List<Peer> peers) throws IOException {
    try {
      return offer(peers, true);
    } catch (Failure e) {
      if (!e.is(ErrorKind.FULL)) {
        throw e;
      }
      return offer(peers, false);
    }
  }

  /** Tries workers in turn. If any was full, that is the error. */
  private WriteResponse offer(List<Peer> peers, boolean whole) throws IOException {
    Failure failure = null;
    for (Peer peer : peers) {
      try {
        return offerWithGrant(peer, whole);
      } catch (Failure e) {
        if (e.is(ErrorKind.UNAVAILABLE)) {
          peer.shun();
        } else if (!e.is(ErrorKind.FULL)) {
          throw e;
        }
        failure = failure != null && failure.is(ErrorKind.FULL) ? failure : e;
      }
    }
    throw failure == null ? chooser.noWorker() : failure;
  }

  private WriteResponse offerWithGrant(Peer peer, boolean whole) throws IOException {
    try {
      return offerTo(peer, whole);
    } catch (Failure e) {
      if (!e.is(ErrorKind.GRANT_EXPIRED)) {
        throw e;
      }
      draft.grant =
          cluster.masters.call(m -> m.renewGrant(new RenewGrantRequest(draft.contentID))).grant;
      return offerTo(peer, whole);
    }
  }

  private WriteResponse offerTo(Peer peer, boolean whole) throws IOException {
    LocalWorker near = peer.shortCircuit();
    if (near == null) {
      return start(peer, peer.pool, false, whole);
    }
    try {
      // A block of one piece costs fewer round trips without a descriptor.
      return start(peer, near.pool, cacheOnly() && !ends && !peer.lendsNothing, whole);
    } catch (Failure e) {
      if (!e.is(ErrorKind.UNAVAILABLE)) {
        throw e;
      }
      WriteResponse response = start(peer, peer.pool, false, whole);
      peer.socketFailed(e); // since the worker answers
      return response;
    }
  }

  private WriteResponse start(Peer peer, Pool from, boolean borrow, boolean whole)
      throws IOException {
    Placement placement = cluster.settings.placement;
    Pool.Taken<WriteResponse> taken =
        from.take(
            c -> {
              c.frames.timeoutMs = cluster.settings.writeTimeoutMs;
              try {
                if (borrow) {
                  borrowed =
                      new BorrowedBlock(
                          c,
                          new BorrowRequest(draft.grant, sent, data.remaining(), whole)
                              .setPlacement(placement),
                          draft.blockSize);
                  return null;
                }
              } catch (VarveException e) {
                if (e.kind == ErrorKind.PERMISSION) {
                  peer.lendsNothing = true;
                } else if (e.kind != ErrorKind.FULL || whole) {
                  throw e;
                }
              }
              return c.worker.streamWrite(
                  withData(
                      c,
                      new WriteRequest()
                          .setGrant(draft.grant)
                          .setNeedsWholeBlock(whole)
                          .setPlacement(placement)));
            });
    pool = from;
    connection = taken.connection;
    return taken.answer;
  }
}
