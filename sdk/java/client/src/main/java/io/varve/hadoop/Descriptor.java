package io.varve.hadoop;

import io.varve.thrift.ErrorKind;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;

/** An open file that a worker has passed. Its owner must not close it under a reader. */
final class Descriptor {
  /** The most that one system call moves. The JDK keeps a buffer of that size for each thread. */
  private static final int STEP = 256 << 10;

  private final FileDescriptor fd;
  private volatile FileChannel reading;
  private FileChannel writing;

  Descriptor(FileDescriptor fd) {
    this.fd = fd;
  }

  /** An interrupt closes a channel, and with it its stream. So this one's stream stays open. */
  private synchronized FileChannel reopen() {
    if (reading == null || !reading.isOpen()) {
      reading =
          new FileInputStream(fd) {
            @Override
            public void close() {}
          }.getChannel();
    }
    return reading;
  }

  /** Fills a buffer. A file that ends first is corrupt. */
  void readFully(ByteBuffer to, long position) throws IOException {
    int start = to.position();
    int limit = to.limit();
    try {
      for (int at = start; at < limit; ) {
        Failure.checkInterrupt();
        FileChannel channel = reading;
        try {
          to.limit(at + Math.min(limit - at, STEP)).position(at);
          if ((channel == null ? reopen() : channel).read(to, position + at - start) < 0) {
            throw new Failure(ErrorKind.CORRUPT, "the block's file is too short");
          }
          at = to.position();
        } catch (ClosedChannelException e) {
          reopen();
        }
      }
    } finally {
      to.limit(limit);
    }
  }

  void writeFully(ByteBuffer from, long position) throws IOException {
    for (long at = position; from.hasRemaining(); ) {
      at += forWriting().write(from, at);
    }
  }

  void truncate(long length) throws IOException {
    forWriting().truncate(length);
  }

  private FileChannel forWriting() {
    if (writing == null) {
      writing = new FileOutputStream(fd).getChannel();
    }
    return writing;
  }

  void close() {
    try {
      new FileInputStream(fd).close();
    } catch (IOException e) {
      // It is closed all the same, and the worker checks what was written.
    }
  }
}
