package io.varve.hadoop;

import io.varve.thrift.DescribeRequest;
import io.varve.thrift.ErrorKind;
import io.varve.thrift.Master;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.thrift.TException;

/** Repeats a call until a leader answers it. Every call of a master bears that. */
final class Masters implements Closeable {
  private static final long ATTEMPT_MS = 60_000;
  private static final long TIDY_MS = 5000;

  /** Well within the time for which a master remembers a request id. */
  private static final long LONGEST_RETRY_MS = 20 * 60_000;

  /** The longest sleep while a master says that it does not lead: then one soon will. */
  private static final long ELECTION_SLEEP_MS = 100;

  /** How long a call waits before others are asked. A paused leader gives no other sign. */
  private static final long SUSPICION_MS = 500;

  private final Settings settings;
  private final List<Pool> pools = new ArrayList<>();
  private final byte[] id = new byte[16];
  private final AtomicLong requests = new AtomicLong();
  private volatile int leader;
  private volatile boolean closed;

  /** When the masters were last asked who leads, and the answer or -1. */
  private long searched = System.nanoTime();

  private int found = -1;

  /** One call. */
  interface Call<T> {
    T on(Master.Client master) throws TException;
  }

  Masters(List<InetSocketAddress> addresses, Identity identity, Settings settings) {
    this.settings = settings;
    new SecureRandom().nextBytes(id);
    for (InetSocketAddress at : addresses) {
      pools.add(
          new Pool(
              "the master at " + at.getHostString() + ":" + at.getPort(),
              () -> identity.dial(at.getHostString(), at.getPort()),
              identity.forMaster(),
              ATTEMPT_MS));
    }
  }

  /** Returns an id that no other request has, to make a change safe to repeat. */
  ByteBuffer requestId() {
    return ByteBuffer.allocate(id.length + Long.BYTES)
        .put(id)
        .putLong(requests.incrementAndGet())
        .flip();
  }

  <T> T call(Call<T> call) throws IOException {
    return retry(Math.min(settings.retryForMs, LONGEST_RETRY_MS), ATTEMPT_MS, call);
  }

  /** Makes a call that is worth only so much time, however silent a connection is. */
  <T> T callFor(long patienceMs, Call<T> call) throws IOException {
    return retry(patienceMs, Math.min(patienceMs, ATTEMPT_MS), call);
  }

  /** Cleans up after a failure or an interrupt, as far as that is soon done. */
  void tidy(Call<?> call) {
    boolean interrupted = Thread.interrupted();
    try {
      callFor(TIDY_MS, call);
    } catch (IOException e) {
      // The caller has the error that counts, and what a writer leaves goes with its lease.
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private <T> T retry(long patienceMs, long attemptMs, Call<T> call) throws IOException {
    for (Backoff backoff = null; ; ) {
      if (closed) {
        throw new IOException("the file system is closed");
      }
      try {
        return tryEach(attemptMs, call);
      } catch (Failure e) {
        if (e.is(ErrorKind.PENDING)) {
          backoff = null;
          continue;
        }
        if (backoff == null) {
          backoff = new Backoff(settings.retryBaseMs, settings.retryMaxMs, patienceMs);
        }
        boolean electing = e.is(ErrorKind.NOT_LEADER);
        if (electing
            ? !backoff.await(ELECTION_SLEEP_MS)
            : !e.is(ErrorKind.UNAVAILABLE) || !backoff.await()) {
          throw electing ? Failure.unavailable(e.getMessage()) : e;
        }
      }
    }
  }

  private <T> T tryEach(long attemptMs, Call<T> call) throws IOException {
    List<String> failures = new ArrayList<>(0);
    ErrorKind kind = null;
    for (int first = leader, i = 0; i < pools.size(); i++) {
      int at = (first + i) % pools.size();
      boolean[] connected = {false};
      try {
        T answer =
            pools
                .get(at)
                .call(
                    c -> {
                      connected[0] = true;
                      return attempt(c, at, attemptMs, call);
                    });
        leader = at;
        return answer;
      } catch (Failure e) {
        boolean passing = e.is(ErrorKind.UNAVAILABLE) || e.is(ErrorKind.NOT_LEADER);
        if (connected[0] && !passing) {
          leader = at;
          throw e;
        }
        // A master that refuses the connection itself may be the only one set up so.
        failures.add(e.getMessage());
        if (kind == null || passing && kind != ErrorKind.NOT_LEADER) {
          kind = e.kind;
        }
        if (leader != first) { // another call has found it
          kind = ErrorKind.NOT_LEADER;
          break;
        }
      }
    }
    throw new Failure(kind, String.join("; ", failures));
  }

  private <T> T attempt(Connection connection, int at, long attemptMs, Call<T> call)
      throws TException {
    connection.frames.timeoutMs = attemptMs;
    if (pools.size() == 1) {
      return call.on(connection.master);
    }
    AtomicBoolean waiting = new AtomicBoolean(true);
    Future<?> watch =
        Background.every(
            SUSPICION_MS,
            () -> {
              if (deposed(at) && waiting.getAndSet(false)) {
                connection.frames.giveUp();
              }
            });
    try {
      return call.on(connection.master);
    } finally {
      watch.cancel(false);
      if (!waiting.getAndSet(false)) {
        connection.close();
      }
    }
  }

  /** Reports whether another master is found to lead. One caller at a time asks. */
  private synchronized boolean deposed(int suspect) {
    if (System.nanoTime() - searched > TimeUnit.MILLISECONDS.toNanos(ELECTION_SLEEP_MS)) {
      // The same master may be listed under two names, so the suspect comes first.
      found = -1;
      for (int i = 0; i < pools.size() && found < 0; i++) {
        int at = (suspect + i) % pools.size();
        if (leads(at)) {
          found = at;
          leader = at;
        }
      }
      searched = System.nanoTime();
    }
    return found >= 0 && found != suspect;
  }

  private boolean leads(int at) {
    try (Connection connection = pools.get(at).connect(SUSPICION_MS)) {
      connection.run(c -> c.master.describe(new DescribeRequest()));
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  @Override
  public void close() {
    closed = true;
    pools.forEach(Pool::close);
  }
}
