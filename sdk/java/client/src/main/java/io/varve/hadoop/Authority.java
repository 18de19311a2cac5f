package io.varve.hadoop;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Finds the masters that a URI stands for. */
final class Authority {
  private static final String LOGICAL = "ebj@";
  private static final Pattern ADDRESS =
      Pattern.compile("(?:\\[([^\\]]+)]|([^:@\\[\\]\\s]+)):(\\d{1,5})");

  private Authority() {}

  /** With no authority, which is null, they come from the keys. */
  static List<InetSocketAddress> masters(String authority, Keys keys) throws IOException {
    if (authority != null && authority.startsWith("zk@")
        || keys.flag("alluxio.zookeeper.enabled", false)) {
      throw new IOException(
          "Varve does not use ZooKeeper; name the masters in the URI, or in"
              + " alluxio.master.rpc.addresses");
    }
    List<String> addresses;
    if (authority == null) {
      addresses = configured(keys);
    } else if (authority.startsWith(LOGICAL)) {
      addresses = logical(authority.substring(LOGICAL.length()), keys);
    } else {
      addresses = List.of(authority.split("[,;+]", -1));
    }
    List<InetSocketAddress> masters = new ArrayList<>();
    for (String address : addresses) {
      Matcher parts = ADDRESS.matcher(address);
      if (!parts.matches() || Integer.parseInt(parts.group(3)) > 65535) {
        throw new IOException(
            "\""
                + address
                + "\" is not a master; write host:port, as in alluxio://localhost:19998/");
      }
      masters.add(
          InetSocketAddress.createUnresolved(
              parts.group(parts.group(1) == null ? 2 : 1), Integer.parseInt(parts.group(3))));
    }
    return masters;
  }

  private static List<String> configured(Keys keys) throws IOException {
    List<String> addresses = keys.list("alluxio.master.rpc.addresses");
    if (!addresses.isEmpty()) {
      return addresses;
    }
    int port = keys.number("alluxio.master.rpc.port alluxio.master.port", 19998, 1);
    for (String member : keys.list("alluxio.master.embedded.journal.addresses")) {
      addresses.add(member.replaceFirst(":\\d+$", "") + ":" + port);
    }
    String host = keys.text("alluxio.master.hostname", "localhost");
    return addresses.isEmpty()
        ? List.of((host.matches("[^\\[]*:.*") ? "[" + host + "]" : host) + ":" + port)
        : addresses;
  }

  private static List<String> logical(String name, Keys keys) throws IOException {
    List<String> addresses = new ArrayList<>();
    for (String id : keys.list("alluxio.master.nameservices." + name)) {
      String key = "alluxio.master.rpc.address." + name + "." + id;
      addresses.add(keys.text(key, ""));
      if (addresses.contains("")) {
        throw new IOException(key + " is not set");
      }
    }
    if (addresses.isEmpty()) {
      throw new IOException("alluxio.master.nameservices." + name + " is not set");
    }
    return addresses;
  }
}
