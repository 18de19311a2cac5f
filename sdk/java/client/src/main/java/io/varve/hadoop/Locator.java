package io.varve.hadoop;

import io.varve.thrift.FileInfo;
import io.varve.thrift.OpenRequest;
import io.varve.thrift.WorkerAddress;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.hadoop.fs.BlockLocation;

/** Tells a scheduler where a file's blocks are, or for a cold one, where it will be fetched. */
final class Locator {
  private Locator() {}

  static BlockLocation[] locate(Cluster cluster, String path, long start, long length)
      throws IOException {
    View view =
        new View(cluster, new OpenRequest().setPath(path).setFreshness(cluster.settings.freshness));
    FileInfo info = view.info;
    Chooser chooser = new Chooser(cluster, Chooser.Policy.DeterministicHashPolicy, info.contentID);
    long end = Math.min(info.length, start + Math.min(Math.max(length, 1), info.length));
    List<BlockLocation> blocks = new ArrayList<>();
    for (long offset = start / info.blockSize * info.blockSize;
        start < info.length && offset < end;
        offset += info.blockSize) {
      int index = (int) (offset / info.blockSize);
      long bytes = Math.min(info.blockSize, info.length - offset);
      view = view.covers(index) ? view : view.again(cluster, index, false);
      List<Peer> holders = view.holders(index);
      Stream<Peer> peers = holders.stream();
      if (holders.isEmpty() && view.persisted() && cluster.settings.locateCold) {
        peers = chooser.order(view.peers, index, bytes).stream().limit(1);
      }
      List<WorkerAddress> at = peers.map(peer -> peer.address).collect(Collectors.toList());
      String[] hosts = at.stream().map(address -> address.host).toArray(String[]::new);
      String[] names =
          at.stream().map(address -> address.host + ":" + address.port).toArray(String[]::new);
      blocks.add(new BlockLocation(names, hosts, offset, bytes));
    }
    return blocks.toArray(new BlockLocation[0]);
  }
}
