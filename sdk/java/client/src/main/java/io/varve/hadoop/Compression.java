package io.varve.hadoop;

import io.varve.thrift.ErrorKind;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.xerial.snappy.Snappy;

/** Snappy, from the library that Hadoop brings. Nothing loads this class unless that is on. */
final class Compression {
  private Compression() {}

  /** Returns null for data that does not get smaller. */
  static ByteBuffer squeeze(ByteBuffer data) throws IOException {
    byte[] out = new byte[Snappy.maxCompressedLength(data.remaining())];
    int length =
        Snappy.compress(
            data.array(), data.arrayOffset() + data.position(), data.remaining(), out, 0);
    return length < data.remaining() ? ByteBuffer.wrap(out, 0, length) : null;
  }

  static ByteBuffer expand(byte[] squeezed, int length) throws Failure {
    try {
      if (Snappy.uncompressedLength(squeezed) == length) { // which the native code trusts
        byte[] plain = new byte[length];
        Snappy.uncompress(squeezed, 0, squeezed.length, plain, 0);
        return ByteBuffer.wrap(plain);
      }
    } catch (IOException e) {
      throw new Failure(ErrorKind.CORRUPT, "a compressed packet is damaged: " + e.getMessage());
    }
    throw new Failure(ErrorKind.CORRUPT, "a compressed packet has the wrong length");
  }
}
