package io.varve.hadoop;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.TimeUnit;
import org.apache.thrift.TConfiguration;
import org.apache.thrift.transport.TTransport;
import org.apache.thrift.transport.TTransportException;

/** Thrift's framed transport, with raw bytes between the frames. Every wait has a deadline. */
final class Frames extends TTransport {
  private static final int MAX_FRAME = 16 << 20;
  private static final ByteBuffer NOTHING = ByteBuffer.allocate(0);
  private static final TConfiguration LIMITS = new TConfiguration();

  final Link link;
  long timeoutMs;

  private final ByteBuffer ahead = ByteBuffer.allocate(8 << 10).limit(0);
  private final ByteBuffer header = ByteBuffer.allocate(Integer.BYTES);
  private ByteBuffer frame = NOTHING;
  private ByteBuffer out = ByteBuffer.allocate(512).putInt(0);
  private ByteBuffer raw = NOTHING;

  /** When the present wait began, or 0. */
  private volatile long waitingSince;

  private volatile boolean timedOut;
  private volatile int unread;

  Frames(Link link, long timeoutMs) {
    this.link = link;
    this.timeoutMs = timeoutMs;
  }

  /** Closes the link if a wait is overdue. A worker that is still at work sends empty frames. */
  void enforceDeadline() {
    long since = waitingSince;
    if (since == 0 || TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - since) < timeoutMs) {
      return;
    }
    int before = unread;
    try {
      unread = link.available();
    } catch (IOException e) {
      unread = before;
    }
    if (unread > before && waitingSince == since) {
      waitingSince = System.nanoTime();
    } else if (waitingSince == since) {
      giveUp();
    }
  }

  /** Ends a wait as its deadline would. */
  void giveUp() {
    timedOut = true;
    close();
  }

  boolean timedOut() {
    return timedOut;
  }

  /** Has some bytes follow the next frame. */
  void follow(ByteBuffer bytes) {
    raw = bytes;
  }

  /** Reads raw bytes, straight into a buffer if it is large. */
  void readFully(ByteBuffer to) throws IOException {
    while (to.hasRemaining()) {
      if (ahead.hasRemaining()) {
        ByteBuffer part = Checksums.front(ahead, to.remaining());
        to.put(part);
        ahead.position(part.position());
      } else if (to.remaining() >= ahead.capacity()) {
        receive(to);
      } else {
        receive(ahead.clear());
        ahead.flip();
      }
    }
  }

  private void receive(ByteBuffer to) throws IOException {
    unread = 0;
    waitingSince = System.nanoTime();
    try {
      if (link.read(to) < 0) {
        throw new EOFException("it has hung up");
      }
    } finally {
      waitingSince = 0;
    }
  }

  @Override
  public int read(byte[] to, int offset, int length) throws TTransportException {
    try {
      while (!frame.hasRemaining()) {
        readFully(header.clear());
        int size = header.getInt(0);
        if (size < 0 || size > MAX_FRAME) {
          throw new IOException("it does not speak Varve's protocol");
        }
        frame = ByteBuffer.allocate(size); // anew, since what is decoded refers to it
        readFully(frame);
        frame.flip();
      }
    } catch (IOException e) {
      throw new TTransportException(e);
    }
    int n = Math.min(length, frame.remaining());
    frame.get(to, offset, n);
    return n;
  }

  @Override
  public byte[] getBuffer() {
    return frame.array();
  }

  @Override
  public int getBufferPosition() {
    return frame.position();
  }

  @Override
  public int getBytesRemainingInBuffer() {
    return frame.remaining();
  }

  @Override
  public void consumeBuffer(int length) {
    frame.position(frame.position() + length);
  }

  @Override
  public void checkReadBytesAvailable(long length) throws TTransportException {
    if (length > frame.remaining()) {
      throw new TTransportException("a frame is shorter than its content");
    }
  }

  @Override
  public void write(byte[] from, int offset, int length) {
    if (length > out.remaining()) {
      out = ByteBuffer.allocate(2 * (out.position() + length)).put(out.flip());
    }
    out.put(from, offset, length);
  }

  @Override
  public void flush() throws TTransportException {
    waitingSince = System.nanoTime();
    try {
      link.write(out.putInt(0, out.position() - Integer.BYTES).flip(), raw);
    } catch (IOException e) {
      throw new TTransportException(e);
    } finally {
      waitingSince = 0;
      out.clear().putInt(0);
      raw = NOTHING;
    }
  }

  @Override
  public void close() {
    try {
      link.close();
    } catch (IOException e) {
      // Nothing is buffered, so nothing can be lost.
    }
  }

  @Override
  public boolean isOpen() {
    return true;
  }

  @Override
  public void open() {}

  @Override
  public TConfiguration getConfiguration() {
    return LIMITS;
  }

  @Override
  public void updateKnownMessageSize(long size) {}
}
