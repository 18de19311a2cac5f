package io.varve.hadoop;

import io.varve.thrift.Packet;
import io.varve.thrift.ReadRequest;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.thrift.TException;

/** A range of a block on its way from a worker. It gives out no byte that it has not checked. */
final class BlockStream implements Closeable {
  private static final int MAX_PACKET = 1 << 20;

  /** Little enough to be still in the CPU's cache when it is checked. */
  private static final int STEP = 256 << 10;

  final int index;

  private final Pool pool;
  private final Connection connection;
  private final long end;
  private long within;

  /** Bytes before the range, in its first chunk. */
  private int skip;

  /** Bytes that no packet has announced yet. */
  private long coming;

  /** Bytes of the present packet that are still in the socket, and their checksums. */
  private int unread;

  private ByteBuffer sums;

  /** Checked bytes. */
  private ByteBuffer ready = ByteBuffer.allocate(0);

  private Packet first;
  private boolean closed;

  BlockStream(Pool pool, ReadRequest request, long blockLength) throws IOException {
    Pool.Taken<Packet> taken = pool.take(c -> c.worker.streamRead(request));
    this.pool = pool;
    connection = taken.connection;
    first = taken.answer;
    index = request.index;
    within = request.offset;
    end = within + request.length;
    skip = (int) (within % Checksums.CHUNK);
    coming =
        Math.min((end + Checksums.CHUNK - 1) / Checksums.CHUNK * Checksums.CHUNK, blockLength)
            - within
            + skip;
  }

  boolean continuesAt(int block, long offset) {
    return !closed && block == index && offset == within;
  }

  /** Fills a buffer as far as the range goes. It closes itself at its end, or on an error. */
  void read(ByteBuffer to) throws IOException {
    ByteBuffer part = Checksums.front(to, end - within);
    try {
      connection.run(
          c -> {
            while (part.hasRemaining()) {
              step(part);
            }
            return null;
          });
    } finally {
      within += part.position() - to.position();
      to.position(part.position());
      if (within == end || connection.broken()) {
        close();
      }
    }
  }

  private void step(ByteBuffer to) throws TException, IOException {
    int whole =
        skip > 0
            ? 0
            : Math.min(Math.min(to.remaining(), STEP) / Checksums.CHUNK * Checksums.CHUNK, unread);
    if (ready.hasRemaining()) {
      ByteBuffer part = Checksums.front(ready.position(ready.position() + skip), to.remaining());
      to.put(part);
      ready.position(part.position());
      skip = 0;
    } else if (unread == 0) {
      accept(nextPacket());
    } else if (whole > 0) {
      readChecked(Checksums.front(to, whole));
      to.position(to.position() + whole);
    } else {
      ByteBuffer chunk = ByteBuffer.allocate(Math.min(Checksums.CHUNK, unread));
      readChecked(chunk);
      ready = chunk;
    }
  }

  private void readChecked(ByteBuffer chunks) throws IOException {
    connection.frames.readFully(chunks.duplicate());
    unread -= chunks.remaining();
    Checksums.verify(chunks, sums);
  }

  private Packet nextPacket() throws TException {
    Packet packet = first;
    if (packet == null) {
      packet = new Packet();
      packet.read(connection.protocol);
    }
    first = null;
    return packet;
  }

  private void accept(Packet packet) throws IOException {
    if (packet.isSetError()) {
      throw Failure.of(packet.error);
    }
    int length = packet.length;
    boolean aligned = length == coming || length % Checksums.CHUNK == 0;
    if (length <= 0
        || length > Math.min(coming, MAX_PACKET)
        || !aligned
        || packet.checksums.remaining() != Checksums.lengthFor(length)
        || packet.compressedLength < 0
        || packet.compressedLength > 2 * MAX_PACKET) {
      throw new IOException("a packet is malformed");
    }
    coming -= length;
    sums = packet.checksums;
    if (packet.compressedLength == 0) {
      unread = length;
      return;
    }
    ByteBuffer squeezed = ByteBuffer.allocate(packet.compressedLength);
    connection.frames.readFully(squeezed);
    ByteBuffer plain = Compression.expand(squeezed.array(), length);
    Checksums.verify(plain, sums);
    ready = plain;
  }

  /** Only a stream that was received to its end leaves the connection fit for another. */
  @Override
  public void close() {
    if (!closed) {
      closed = true;
      if (coming > 0 || unread > 0) {
        connection.close();
      }
      pool.put(connection);
    }
  }
}
