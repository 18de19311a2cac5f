package io.varve.hadoop;

import io.varve.thrift.HelloRequest;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;

/** Reuses connections to one daemon. It is safe for many threads. */
final class Pool implements Closeable {
  private static final int MAX_IDLE = 64;

  private final String peer;
  private final Connection.Dialer dialer;
  private final HelloRequest hello;
  private final long timeoutMs;
  private final Deque<Connection> idle = new ArrayDeque<>();
  private boolean closed;

  /** A connection that is the caller's to put back, and the first answer on it. */
  static final class Taken<T> {
    final Connection connection;
    final T answer;

    Taken(Connection connection, T answer) {
      this.connection = connection;
      this.answer = answer;
    }
  }

  Pool(String peer, Connection.Dialer dialer, HelloRequest hello, long timeoutMs) {
    this.peer = peer;
    this.dialer = dialer;
    this.hello = hello;
    this.timeoutMs = timeoutMs;
  }

  Connection connect() throws IOException {
    return connect(timeoutMs);
  }

  Connection connect(long patienceMs) throws IOException {
    return new Connection(peer, dialer, hello, patienceMs);
  }

  <T> T call(Connection.Exchange<T> exchange) throws IOException {
    Taken<T> taken = take(exchange);
    put(taken.connection);
    return taken.answer;
  }

  /** An idle connection may have outlived its daemon, so the first exchange must bear repeating. */
  <T> Taken<T> take(Connection.Exchange<T> first) throws IOException {
    Failure.checkInterrupt();
    for (Connection old = pop(); ; old = null) {
      Connection connection = old == null ? connect() : old;
      try {
        return new Taken<>(connection, connection.run(first));
      } catch (Failure e) {
        boolean stale = old != null && old.broken();
        put(connection);
        if (stale) { // and the others are as old
          dropIdle();
        }
        if (!stale || connection.frames.timedOut()) {
          throw e;
        }
      }
    }
  }

  private synchronized Connection pop() {
    return idle.pollLast();
  }

  /** Takes back a connection that has nothing under way. */
  synchronized void put(Connection connection) {
    if (closed || connection.broken() || idle.size() == MAX_IDLE) {
      connection.close();
    } else {
      connection.frames.timeoutMs = timeoutMs;
      idle.addLast(connection);
    }
  }

  private synchronized void dropIdle() {
    idle.forEach(Connection::close);
    idle.clear();
  }

  @Override
  public synchronized void close() {
    closed = true;
    dropIdle();
  }
}
