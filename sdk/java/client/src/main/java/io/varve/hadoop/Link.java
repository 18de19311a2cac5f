package io.varve.hadoop;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;

/** A blocking socket. Closing it from another thread ends what it waits for. */
interface Link extends Closeable {
  /** Reads at least one byte, or returns -1. */
  int read(ByteBuffer to) throws IOException;

  /** Writes all of two buffers that have arrays. */
  void write(ByteBuffer first, ByteBuffer second) throws IOException;

  int available() throws IOException;

  /** Returns the descriptors that have arrived, which are now the caller's. */
  default List<Descriptor> takeDescriptors() throws IOException {
    return List.of();
  }
}
