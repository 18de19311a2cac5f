package io.varve.hadoop;

import io.varve.thrift.ErrorKind;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** The CRC32C of each chunk of a block, four big-endian bytes apiece. */
final class Checksums {
  static final int CHUNK = 4096;

  private Checksums() {}

  /** Returns the length of the checksums of some bytes. */
  static int lengthFor(long bytes) {
    return (int) ((bytes + CHUNK - 1) / CHUNK * Integer.BYTES);
  }

  /** Puts those of data that starts on a chunk. The data's position stays. */
  static void compute(ByteBuffer data, ByteBuffer sums) {
    CRC32C crc = new CRC32C();
    ByteBuffer chunk = data.duplicate();
    while (chunk.position() < data.limit()) {
      sums.putInt(next(crc, chunk, data.limit()));
    }
  }

  /** Takes those of data that starts on a chunk, and compares. The data's position stays. */
  static void verify(ByteBuffer data, ByteBuffer sums) throws Failure {
    CRC32C crc = new CRC32C();
    ByteBuffer chunk = data.duplicate();
    while (chunk.position() < data.limit()) {
      if (sums.getInt() != next(crc, chunk, data.limit())) {
        throw new Failure(ErrorKind.CORRUPT, "checksum mismatch");
      }
    }
  }

  private static int next(CRC32C crc, ByteBuffer chunk, int end) {
    crc.reset();
    crc.update(chunk.limit(chunk.position() + Math.min(CHUNK, end - chunk.position())));
    return (int) crc.getValue();
  }

  /** Returns a view of the next bytes of a buffer, which stays as it is. */
  static ByteBuffer front(ByteBuffer buffer, long length) {
    return buffer.duplicate().limit(buffer.position() + (int) Math.min(length, buffer.remaining()));
  }
}
