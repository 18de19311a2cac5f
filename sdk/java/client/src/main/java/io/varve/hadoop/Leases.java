package io.varve.hadoop;

import io.varve.thrift.AbandonRequest;
import io.varve.thrift.CreateResponse;
import io.varve.thrift.RenewLeasesRequest;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;

/** Keeps the master believing in this client's writers, with one call for all of them. */
final class Leases implements Closeable {
  private static final int PER_CALL = 65_536;

  private final Masters masters;
  private final Set<Long> held = ConcurrentHashMap.newKeySet();
  private Future<?> renewal;

  Leases(Masters masters) {
    this.masters = masters;
  }

  synchronized void add(CreateResponse draft) {
    held.add(draft.contentID);
    if (renewal == null) {
      long periodMs = Math.max(draft.leaseMs / 4, 1);
      renewal = Background.every(periodMs, () -> renew(periodMs));
    }
  }

  /** Returns false once the master has said that the lease is gone. */
  boolean holds(long contentId) {
    return held.contains(contentId);
  }

  void remove(long contentId) {
    held.remove(contentId);
  }

  private void renew(long patienceMs) {
    List<Long> ids = new ArrayList<>(held);
    try {
      for (int at = 0; at < ids.size(); at += PER_CALL) {
        RenewLeasesRequest request =
            new RenewLeasesRequest(ids.subList(at, Math.min(ids.size(), at + PER_CALL)));
        masters.callFor(patienceMs, m -> m.renewLeases(request)).lost.forEach(held::remove);
      }
    } catch (IOException e) {
      // The next period tries again, and a master that has restarted grants a whole lease.
    }
  }

  /** Gives up the unfinished files, whose names would otherwise stay taken for a while. */
  @Override
  public synchronized void close() {
    List<Long> unfinished = new ArrayList<>(held);
    if (!unfinished.isEmpty()) {
      masters.tidy(
          m -> {
            for (long id : unfinished) {
              m.abandon(new AbandonRequest(id));
            }
            return null;
          });
    }
    if (renewal != null) {
      renewal.cancel(false);
    }
  }
}
