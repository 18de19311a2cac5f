package io.varve.hadoop;

import io.varve.thrift.OpenBlock;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;

/** An open block file of a local worker. It is safe for many threads. */
final class LocalBlock {
  /** Little enough to be still in the CPU's cache when it is checked. */
  private static final int STEP = 256 << 10;

  final OpenBlock lease;

  private final LocalWorker.Line line;
  private final List<Descriptor> files;
  private final long length;

  /** The readers, and one more until it is closed. A number closed too soon might be reused. */
  private final AtomicInteger users = new AtomicInteger(1);

  private final AtomicBoolean closed = new AtomicBoolean();
  private volatile boolean used = true;

  LocalBlock(LocalWorker.Line line, OpenBlock lease, List<Descriptor> files, long length) {
    this.line = line;
    this.lease = lease;
    this.files = files;
    this.length = length;
  }

  /** Fills a buffer, or returns false if the block has been closed. */
  boolean read(ByteBuffer to, long within) throws IOException {
    if (closed.get() || users.getAndUpdate(n -> n == 0 ? 0 : n + 1) == 0) {
      return false;
    }
    try {
      if (!used) { // so that readers on many cores share the cache line
        used = true;
      }
      line.read.addAndGet(to.remaining());
      if (files.size() == 1) {
        files.get(0).readFully(to, within);
      } else {
        readChecked(to, within);
      }
      return true;
    } finally {
      leave();
    }
  }

  private void readChecked(ByteBuffer to, long within) throws IOException {
    for (long at = within; to.hasRemaining(); ) {
      int skip = (int) (at % Checksums.CHUNK);
      int whole = skip > 0 ? 0 : Math.min(to.remaining(), STEP) / Checksums.CHUNK * Checksums.CHUNK;
      int taken = whole;
      if (whole > 0) {
        readChunks(Checksums.front(to, whole), at);
        to.position(to.position() + whole);
      } else {
        ByteBuffer chunk = ByteBuffer.allocate((int) Math.min(Checksums.CHUNK, length - at + skip));
        readChunks(chunk, at - skip);
        taken = Math.min(chunk.position(skip).remaining(), to.remaining());
        to.put(Checksums.front(chunk, taken));
      }
      at += taken;
    }
  }

  private void readChunks(ByteBuffer chunks, long at) throws IOException {
    ByteBuffer sums = ByteBuffer.allocate(Checksums.lengthFor(chunks.remaining()));
    files.get(0).readFully(chunks.duplicate(), at);
    files.get(1).readFully(sums, lease.checksumOffset + Checksums.lengthFor(at));
    Checksums.verify(chunks, sums.flip());
  }

  /** Returns whether it has been read since the last call. */
  boolean takeUse() {
    boolean was = used;
    used = false;
    return was;
  }

  /** Ends the lease. Reads under way finish. */
  void close() {
    if (closed.compareAndSet(false, true)) {
      leave();
    }
  }

  private void leave() {
    if (users.decrementAndGet() == 0) {
      files.forEach(Descriptor::close);
      line.release(this);
    }
  }
}
