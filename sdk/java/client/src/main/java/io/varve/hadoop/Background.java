package io.varve.hadoop;

import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;

/** The daemon threads that all file systems of a JVM share. */
final class Background {
  private static final ThreadFactory DAEMONS =
      task -> {
        // Nothing of the task that happens to start it may outlive that task.
        Thread thread = new Thread(null, task, "varve-client", 0, false);
        thread.setDaemon(true);
        thread.setContextClassLoader(Background.class.getClassLoader());
        return thread;
      };
  private static final ScheduledThreadPoolExecutor CLOCK =
      new ScheduledThreadPoolExecutor(1, DAEMONS);

  static final ExecutorService POOL = Executors.newCachedThreadPool(DAEMONS);

  static {
    CLOCK.setRemoveOnCancelPolicy(true);
  }

  private Background() {}

  /** Runs a task, which may block, until the result is cancelled. Runs never overlap. */
  static Future<?> every(long periodMs, Runnable task) {
    AtomicBoolean running = new AtomicBoolean();
    Runnable once =
        () -> {
          try {
            task.run();
          } finally {
            running.set(false);
          }
        };
    Runnable start =
        () -> {
          if (running.compareAndSet(false, true)) {
            POOL.execute(once);
          }
        };
    return CLOCK.scheduleWithFixedDelay(start, periodMs, periodMs, TimeUnit.MILLISECONDS);
  }
}
