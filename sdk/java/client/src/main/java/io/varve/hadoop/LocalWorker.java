package io.varve.hadoop;

import io.varve.thrift.ErrorKind;
import io.varve.thrift.OpenBlock;
import io.varve.thrift.OpenBlocksRequest;
import io.varve.thrift.ReleaseRequest;
import io.varve.thrift.TouchRequest;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;

/** The short circuit to one worker: connections for writers, and some that hold readers' leases. */
final class LocalWorker implements Closeable {
  /** How often the worker hears which leases are in use, and so how soon it can recall one. */
  private static final long TOUCH_MS = 200;

  private static final int LINES = 4;

  final Pool pool;

  private final List<Line> lines = new ArrayList<>();
  private volatile boolean closed;

  LocalWorker(Pool pool) {
    this.pool = pool;
    for (int i = 0; i < LINES; i++) {
      lines.add(new Line());
    }
  }

  /** Fails with BLOCK_MISSING unless the worker has the whole block. */
  LocalBlock open(OpenBlocksRequest request, long length) throws IOException {
    return lines.get((int) (Thread.currentThread().getId() % LINES)).open(request, length);
  }

  @Override
  public void close() {
    closed = true;
    pool.close();
    lines.forEach(Line::disconnect);
  }

  /** A connection whose end would end the leases of many readers. */
  final class Line {
    /** Bytes that the worker has not heard of. */
    final AtomicLong read = new AtomicLong();

    private final Map<Long, LocalBlock> blocks = new HashMap<>();
    private Connection connection;
    private Future<?> touching;

    private synchronized LocalBlock open(OpenBlocksRequest request, long length)
        throws IOException {
      if (closed) {
        throw new Failure(ErrorKind.BLOCK_MISSING, "the worker is gone");
      }
      if (connection == null) {
        connection = pool.connect();
      }
      List<OpenBlock> opened = run(c -> c.shortCircuit.openBlocks(request)).blocks;
      if (opened.isEmpty()) {
        throw new Failure(ErrorKind.BLOCK_MISSING, "the block is not here");
      }
      OpenBlock lease = opened.get(0);
      List<Descriptor> files = run(c -> c.frames.link.takeDescriptors());
      if (files.size() != (lease.isSetChecksumOffset() ? 2 : 1)) {
        files.forEach(Descriptor::close);
        disconnect();
        throw Failure.unavailable(
            "the block's descriptors did not arrive; is the process out of them?");
      }
      LocalBlock block = new LocalBlock(this, lease, files, length);
      blocks.put(lease.leaseID, block);
      if (touching == null) {
        touching = Background.every(TOUCH_MS, this::touch);
      }
      return block;
    }

    private <T> T run(Connection.Exchange<T> exchange) throws IOException {
      boolean interrupted = Thread.interrupted();
      try {
        return connection.run(exchange);
      } finally {
        if (connection.broken()) {
          disconnect();
        }
        if (interrupted) {
          Thread.currentThread().interrupt();
        }
      }
    }

    synchronized void release(LocalBlock block) {
      if (blocks.remove(block.lease.leaseID, block)) {
        try {
          run(
              c -> {
                c.shortCircuit.release(
                    new ReleaseRequest(List.of(block.lease.leaseID))
                        .setBytesRead(read.getAndSet(0)));
                return null;
              });
        } catch (IOException e) {
          // The end of the connection has released it.
        }
      }
    }

    /** Reports the blocks that were read, and gives back recalled ones that were not. */
    private synchronized void touch() {
      if (blocks.isEmpty()) {
        stopTouching();
        return;
      }
      List<Long> used =
          blocks.values().stream()
              .filter(LocalBlock::takeUse)
              .map(b -> b.lease.leaseID)
              .collect(Collectors.toList());
      TouchRequest request = new TouchRequest(used).setBytesRead(read.getAndSet(0));
      try {
        for (long id : run(c -> c.shortCircuit.touch(request)).recalled) {
          if (blocks.containsKey(id) && !used.contains(id)) {
            blocks.get(id).close();
          }
        }
      } catch (IOException e) {
        // The blocks are closed, and their readers open them again.
      }
    }

    private void stopTouching() {
      if (touching != null) {
        touching.cancel(false);
        touching = null;
      }
    }

    /** Closes the blocks too, whose space the worker no longer counts. */
    private synchronized void disconnect() {
      List<LocalBlock> open = new ArrayList<>(blocks.values());
      blocks.clear();
      open.forEach(LocalBlock::close);
      stopTouching();
      if (connection != null) {
        connection.close();
        connection = null;
      }
    }
  }
}
