package io.varve.hadoop;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;
import java.util.List;
import java.util.Locale;
import org.apache.hadoop.fs.ByteBufferPositionedReadable;
import org.apache.hadoop.fs.ByteBufferReadable;
import org.apache.hadoop.fs.CanUnbuffer;
import org.apache.hadoop.fs.FSExceptionMessages;
import org.apache.hadoop.fs.FSInputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.StreamCapabilities;

/** A file being read. Positioned reads take no lock. */
class VarveInputStream extends FSInputStream
    implements ByteBufferReadable, ByteBufferPositionedReadable, CanUnbuffer, StreamCapabilities {
  /** Small reads in sequence are served from a buffer, whose fill grows with the run. */
  private static final int MIN_FILL = 4 << 10;

  private static final int MAX_FILL = 64 << 10;
  private static final ByteBuffer NO_BUFFER = ByteBuffer.allocate(0);

  final Content content;
  final FileSystem.Statistics statistics;

  private final Path path;
  private final Scan scan = new Scan();

  /** Its remaining bytes are those from position on. */
  private ByteBuffer buffer = NO_BUFFER;

  private int fill = MIN_FILL;
  private long position;
  private volatile boolean closed;

  VarveInputStream(Content content, Path path, FileSystem.Statistics statistics) {
    this.content = content;
    this.path = path;
    this.statistics = statistics;
  }

  final void checkOpen() throws IOException {
    if (closed) {
      throw new IOException(path + ": " + FSExceptionMessages.STREAM_IS_CLOSED);
    }
  }

  /** Fills a buffer as far as the file goes. After an error its position is as it was. */
  final int transfer(ByteBuffer to, long from, Scan sequence) throws IOException {
    int start = to.position();
    int limit = to.limit();
    int length = (int) Math.min(limit - start, content.length - from);
    boolean done = false;
    try {
      content.read(to.limit(start + length), from, sequence);
      done = true;
      return length;
    } catch (Failure e) {
      throw e.forHadoop("read", path);
    } finally {
      to.limit(limit).position(done ? start + length : start);
    }
  }

  private boolean refill() throws IOException {
    if (position >= content.length) {
      return false;
    }
    ByteBuffer next =
        buffer.capacity() < fill ? ByteBuffer.allocate(fill) : buffer.clear().limit(fill);
    buffer = NO_BUFFER;
    transfer(next, position, scan);
    buffer = next.flip();
    fill = Math.min(2 * fill, MAX_FILL);
    return true;
  }

  @Override
  public synchronized int read() throws IOException {
    checkOpen();
    if (!buffer.hasRemaining() && !refill()) {
      return -1;
    }
    position++;
    statistics.incrementBytesRead(1);
    return buffer.get() & 0xff;
  }

  @Override
  public int read(byte[] to, int offset, int length) throws IOException {
    return read(ByteBuffer.wrap(to, offset, length));
  }

  @Override
  public synchronized int read(ByteBuffer to) throws IOException {
    checkOpen();
    checkWritable(to);
    if (!to.hasRemaining() || position >= content.length) {
      return to.hasRemaining() ? -1 : 0;
    }
    int n;
    if (buffer.hasRemaining() || to.remaining() < fill && refill()) {
      n = Math.min(buffer.remaining(), to.remaining());
      to.put(buffer.array(), buffer.position(), n);
      buffer.position(buffer.position() + n);
    } else {
      buffer.limit(0);
      n = transfer(to, position, scan);
    }
    position += n;
    statistics.incrementBytesRead(n);
    return n;
  }

  @Override
  public int read(long from, byte[] to, int offset, int length) throws IOException {
    validatePositionedReadArgs(from, to, offset, length);
    return read(from, ByteBuffer.wrap(to, offset, length));
  }

  @Override
  public int read(long from, ByteBuffer to) throws IOException {
    checkOpen();
    checkWritable(to);
    if (from < 0) {
      throw new EOFException(path + ": the position " + from + " is negative");
    }
    if (!to.hasRemaining() || from >= content.length) {
      return to.hasRemaining() ? -1 : 0;
    }
    int n = transfer(to, from, null);
    statistics.incrementBytesRead(n);
    return n;
  }

  private static void checkWritable(ByteBuffer to) {
    if (to.isReadOnly()) {
      throw new ReadOnlyBufferException();
    }
  }

  @Override
  public void readFully(long from, ByteBuffer to) throws IOException {
    read(from, to);
    if (to.hasRemaining()) {
      throw new EOFException(path + ": " + FSExceptionMessages.EOF_IN_READ_FULLY);
    }
  }

  @Override
  public synchronized void seek(long to) throws IOException {
    checkOpen();
    if (to < 0 || to > content.length) {
      throw new EOFException(
          path
              + ": "
              + (to < 0
                  ? FSExceptionMessages.NEGATIVE_SEEK
                  : FSExceptionMessages.CANNOT_SEEK_PAST_EOF));
    }
    long inBuffer = buffer.position() + to - position;
    if (inBuffer >= 0 && inBuffer <= buffer.limit()) {
      buffer.position((int) inBuffer);
    } else {
      buffer.limit(0);
      fill = MIN_FILL;
      scan.restart();
    }
    position = to;
  }

  @Override
  public synchronized long skip(long bytes) throws IOException {
    long skipped = Math.max(0, Math.min(bytes, content.length - position));
    seek(position + skipped);
    return skipped;
  }

  @Override
  public synchronized long getPos() {
    return position;
  }

  @Override
  public synchronized int available() throws IOException {
    checkOpen();
    return (int) Math.min(content.length - position, Integer.MAX_VALUE);
  }

  @Override
  public boolean seekToNewSource(long to) {
    return false; // a read does that by itself
  }

  @Override
  public synchronized void unbuffer() {
    buffer = NO_BUFFER;
    scan.restart();
    content.release();
  }

  @Override
  public boolean hasCapability(String capability) {
    return List.of(UNBUFFER, READBYTEBUFFER, PREADBYTEBUFFER)
        .contains(capability.toLowerCase(Locale.ROOT));
  }

  @Override
  public void close() {
    closed = true;
    content.close();
    unbuffer();
  }
}
