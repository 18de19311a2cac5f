package io.varve.hadoop;

import io.varve.thrift.ErrorKind;
import io.varve.thrift.FileInfo;
import io.varve.thrift.Locations;
import io.varve.thrift.OpenRequest;
import io.varve.thrift.OpenResponse;
import io.varve.thrift.Persistence;
import io.varve.thrift.Replica;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;

/** What the master last said of a file: a grant, and where some of its blocks are. */
final class View {
  final FileInfo info;
  final ByteBuffer grant;
  final Locations locations;
  final boolean settling;
  final List<Peer> peers;

  /** Copies that have turned out to be gone are taken out. */
  private final Map<Integer, List<Peer>> holders = new ConcurrentHashMap<>();

  View(Cluster cluster, OpenRequest request) throws IOException {
    OpenResponse response = cluster.masters.call(m -> m.open(request));
    info = response.info;
    grant = response.grant;
    locations = response.locations;
    settling = response.settling;
    peers = info.length == 0 ? List.of() : cluster.peers(locations.workersVersion);
    for (Replica replica : locations.replicas) {
      for (Peer peer : peers) {
        if (peer.id == replica.workerID) {
          holders.computeIfAbsent(replica.index, index -> new ArrayList<>(1)).add(peer);
        }
      }
    }
  }

  /** Finds the file by its id, since it may have moved. It must have the same content. */
  View again(Cluster cluster, int firstBlock, boolean checkUfs) throws IOException {
    View view = new View(cluster, new OpenRequest("", info.fileID, firstBlock, checkUfs));
    if (view.info.contentID != info.contentID) {
      throw new Failure(
          ErrorKind.CHANGED, "the file has been replaced since it was opened; open it again");
    }
    return view;
  }

  boolean covers(int index) {
    return locations.first <= index && index < locations.limit;
  }

  boolean persisted() {
    return info.persistence == Persistence.PERSISTED;
  }

  List<Peer> holders(int index) {
    return holders.getOrDefault(index, List.of());
  }

  void forget(int index, Peer gone) {
    holders.computeIfPresent(
        index,
        (same, old) -> old.stream().filter(peer -> peer != gone).collect(Collectors.toList()));
  }
}
