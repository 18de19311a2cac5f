package io.varve.hadoop;

import io.varve.thrift.ErrorKind;
import io.varve.thrift.ReadRequest;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.util.List;

/** One read's search for a worker that has the bytes, within one block. */
final class RemoteRead {
  /** The least that a sequential reader asks for. */
  private static final int MIN_WINDOW = 64 << 10;

  /**
   * Rounds in which workers answer without the bytes. Longer waits are for those that are silent.
   */
  private static final int MAX_REFUSALS = 8;

  private final Content content;
  private final ByteBuffer to;
  private final int index;
  private final long end;
  private final boolean ahead;
  private final Scan scan;

  /** Somebody has given bad bytes of this block. */
  private boolean suspect;

  RemoteRead(Content content, ByteBuffer to, int index, long within, Scan scan, boolean suspect) {
    this.content = content;
    this.to = to;
    this.index = index;
    this.suspect = suspect;
    this.scan = scan == null ? new Scan() : scan;
    end = within + to.remaining();
    ahead = scan != null;
  }

  void run() throws IOException {
    if (scan.continuesAt(index, end - to.remaining())) {
      try {
        take();
      } catch (Failure e) { // a broken stream is just a reason for another
        suspect |= e.is(ErrorKind.CORRUPT);
      }
    }
    if (!to.hasRemaining()) {
      return;
    }
    scan.dropStream();
    View view = content.viewOf(index);
    Backoff backoff = new Backoff(5, 1000, content.cluster.settings.readRetryForMs);
    for (int round = 0, refusals = 0; ; round++) {
      Failure failure = tryEach(view);
      if (failure == null) {
        return;
      }
      refusals += failure.is(ErrorKind.UNAVAILABLE) ? 0 : 1;
      // The first failure may only be that of an old view.
      if (round > 0
          && (failure.is(ErrorKind.LOST) || refusals > MAX_REFUSALS || !backoff.await())) {
        throw failure;
      }
      suspect |= round > 0; // a worker that hits a bad sector can only hang up
      view = content.refresh(index, failure.is(ErrorKind.CHANGED));
    }
  }

  /** Tries the holders, and then those that could fetch the block. Returns null on success. */
  private Failure tryEach(View view) throws IOException {
    List<Peer> holders = content.chooser.nearest(view.holders(index), index);
    Failure failure = tryAll(view, holders, null);
    if (to.hasRemaining() && view.persisted() && !isFinal(failure)) {
      List<Peer> others = content.fetchers(view, index);
      others.removeAll(holders);
      failure = tryAll(view, others, failure);
    }
    if (!to.hasRemaining() || failure != null) {
      return failure;
    }
    if (view.persisted()) {
      return content.chooser.noWorker();
    }
    return view.settling
        ? Failure.unavailable("no worker has reported block " + index + " yet")
        : new Failure(
            ErrorKind.LOST,
            "no live worker has block "
                + index
                + ", and the file is not persisted; it recovers if its worker returns with the"
                + " block");
  }

  /** Returns whether every worker would fail in the same way. */
  private static boolean isFinal(Failure failure) {
    return failure != null
        && (failure.is(ErrorKind.CHANGED) || failure.is(ErrorKind.GRANT_EXPIRED));
  }

  private Failure tryAll(View view, List<Peer> peers, Failure earlier) throws IOException {
    Failure failure = earlier;
    for (int i = 0; i < peers.size() && !isFinal(failure); i++) {
      Peer peer = peers.get(i);
      try {
        request(view, peer);
        return null;
      } catch (Failure e) {
        suspect |= e.is(ErrorKind.CORRUPT);
        if (e.is(ErrorKind.UNAVAILABLE)) {
          peer.shun();
        }
        failure = new Failure(e.kind, "block " + index + " on " + peer + ": " + e.getMessage());
      }
    }
    return failure;
  }

  private void request(View view, Peer peer) throws IOException {
    Settings settings = content.cluster.settings;
    long within = end - to.remaining();
    long rest = content.blockLength(index) - within;
    long length =
        ahead
            ? Math.min(Math.max(Math.max(to.remaining(), MIN_WINDOW), 4 * scan.run), rest)
            : to.remaining();
    ReadRequest request =
        new ReadRequest(
            view.grant, index, within, length, settings.readType, suspect, settings.snappy);
    scan.stream = new BlockStream(peer.pool, request, content.blockLength(index));
    try {
      if (ahead && length == rest) {
        content.hints.prefetch(view, index, scan, length);
      }
      content.hints.bringNear(view, index, peer, length);
    } catch (InterruptedIOException e) {
      scan.dropStream();
      throw e;
    }
    take();
  }

  private void take() throws IOException {
    int before = to.position();
    try {
      scan.stream.read(to);
    } finally {
      scan.run += to.position() - before;
    }
  }
}
