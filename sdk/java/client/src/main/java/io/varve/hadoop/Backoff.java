package io.varve.hadoop;

import java.io.InterruptedIOException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;

/** Spaces out the attempts at one operation. The time limit counts from the first failure. */
final class Backoff {
  private final long maxMs;
  private final long forMs;
  private long delayMs;
  private long began;

  Backoff(long baseMs, long maxMs, long forMs) {
    this.delayMs = Math.max(baseMs, 1);
    this.maxMs = maxMs;
    this.forMs = forMs;
  }

  /** Sleeps, and returns whether to try again. */
  boolean await() throws InterruptedIOException {
    return await(Long.MAX_VALUE);
  }

  /** Sleeps for no more than so long. */
  boolean await(long longestMs) throws InterruptedIOException {
    delayMs = Math.min(delayMs, longestMs);
    if (began == 0) {
      began = System.nanoTime();
    }
    long left = forMs - TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - began);
    if (left <= 0) {
      return false;
    }
    try {
      Thread.sleep(Math.min(left, delayMs - ThreadLocalRandom.current().nextLong(delayMs / 4 + 1)));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted");
    }
    delayMs = Math.max(delayMs, Math.min(2 * delayMs, maxMs));
    return true;
  }
}
