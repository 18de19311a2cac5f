package io.varve.hadoop;

import io.varve.thrift.AbandonRequest;
import io.varve.thrift.CompleteRequest;
import io.varve.thrift.CreateResponse;
import io.varve.thrift.ErrorKind;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.apache.hadoop.fs.FSExceptionMessages;
import org.apache.hadoop.fs.Path;

/**
 * A file being written. Nothing of it can be read or is durable before close, so it is not
 * Syncable, and Hadoop's hflush and hsync come down to a flush. After any error nothing of it is
 * kept, and every call throws, so that a close in a finally block cannot publish half a file.
 */
final class VarveOutputStream extends OutputStream {
  private static final int PIECE = 1 << 20;

  private final Cluster cluster;
  private final Path path;
  private final long contentId;
  private final Sender sender;

  /** The start of the next piece. It grows, since most files are small. */
  private ByteBuffer buffer = ByteBuffer.allocate(0);

  private Throwable failed;
  private boolean closed;

  private interface Step {
    void run() throws IOException;
  }

  VarveOutputStream(Cluster cluster, Path path, CreateResponse draft) {
    this.cluster = cluster;
    this.path = path;
    contentId = draft.contentID;
    sender = new Sender(cluster, draft);
    cluster.leases.add(draft);
  }

  private int pieceSize() {
    return (int) Math.min(PIECE, sender.restOfBlock());
  }

  @Override
  public synchronized void write(int value) throws IOException {
    if (buffer.remaining() > 1 && buffer.position() + 1 < pieceSize()) {
      buffer.put((byte) value);
    } else {
      write(new byte[] {(byte) value}, 0, 1);
    }
  }

  @Override
  public synchronized void write(byte[] from, int offset, int length) throws IOException {
    Objects.checkFromIndexSize(offset, length, from.length);
    check();
    for (int at = offset, end = offset + length; at < end; ) {
      int n = Math.min(end - at, pieceSize() - buffer.position());
      if (n == pieceSize()) {
        send(ByteBuffer.wrap(from, at, n));
      } else {
        if (n > buffer.remaining()) {
          buffer =
              ByteBuffer.allocate(
                      Math.min(Math.max(buffer.position() + n, 4 * buffer.capacity()), PIECE))
                  .put(buffer.flip());
        }
        if (buffer.put(from, at, n).position() == pieceSize()) {
          send(buffer.flip());
          buffer.clear();
        }
      }
      at += n;
    }
  }

  private void send(ByteBuffer piece) throws IOException {
    guard("write", () -> sender.send(piece, false));
  }

  private void check() throws IOException {
    if (failed
        != null) { // a new one, since try-with-resources cannot suppress an exception by itself
      throw new IOException(path + " has been discarded: " + failed.getMessage(), failed);
    }
    if (closed) {
      throw new IOException(path + ": " + FSExceptionMessages.STREAM_IS_CLOSED);
    }
  }

  private void guard(String op, Step step) throws IOException {
    try {
      Failure.checkInterrupt();
      if (!cluster.leases.holds(contentId)) {
        throw new Failure(
            ErrorKind.LEASE_LOST,
            "the file was deleted, taken over by another writer, or left silent for longer than its"
                + " lease");
      }
      step.run();
    } catch (Failure e) {
      discard(e);
      throw e.forHadoop(op, path);
    } catch (IOException | RuntimeException | Error e) {
      discard(e);
      throw e;
    }
  }

  private void discard(Throwable cause) {
    failed = cause;
    end();
    sender.abort();
    cluster.masters.tidy(m -> m.abandon(new AbandonRequest(contentId)));
  }

  private void end() {
    buffer = ByteBuffer.allocate(0);
    cluster.leases.remove(contentId);
  }

  @Override
  public synchronized void flush() throws IOException {
    if (!closed) {
      check();
    }
  }

  /** Once this returns the file is whole, for every reader, and where its write type says. */
  @Override
  public synchronized void close() throws IOException {
    if (closed) {
      return;
    }
    check();
    guard(
        "close",
        () -> {
          sender.send(buffer.flip(), true);
          CompleteRequest request = sender.completion();
          cluster.masters.call(m -> m.complete(request));
        });
    end();
    closed = true;
  }
}
