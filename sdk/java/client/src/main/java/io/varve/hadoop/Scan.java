package io.varve.hadoop;

/**
 * What a sequential reader keeps between reads. Each request is a few times the run so far, so a
 * scan soon gets whole blocks in one piece, and a reader that hops about wastes little.
 */
final class Scan {
  /** The rest of a request that asked for more than its read needed, or null. */
  BlockStream stream;

  /** Bytes read in sequence. */
  long run;

  /** The first block that has not been asked for ahead. */
  int prefetched;

  boolean continuesAt(int index, long within) {
    return stream != null && stream.continuesAt(index, within);
  }

  void dropStream() {
    if (stream != null) {
      stream.close();
      stream = null;
    }
  }

  void restart() {
    dropStream();
    run = 0;
    prefetched = 0;
  }
}
