package io.varve.hadoop;

import io.varve.thrift.ExpiryAction;
import io.varve.thrift.Freshness;
import io.varve.thrift.Lifetime;
import io.varve.thrift.LoadType;
import io.varve.thrift.Placement;
import io.varve.thrift.ReadType;
import io.varve.thrift.Replication;
import io.varve.thrift.WriteType;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import org.apache.hadoop.fs.permission.FsPermission;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What the client needs of the keys in docs/configuration.md. Nobody changes its structs. */
final class Settings {
  private static final Logger LOG = LoggerFactory.getLogger(Settings.class);
  private static final String USER = "alluxio.user.";

  static final long MIN_BLOCK = 512;
  static final long MAX_BLOCK = 2L << 30;

  final String host;
  final long blockSize;
  final ReadType readType;
  final WriteType writeType;
  final Placement placement;
  final Replication replication;
  final Lifetime lifetime;
  final Freshness freshness;
  final long persistWaitMs;
  final boolean persistOnRename;
  final boolean deleteUnchecked;

  /** Null leaves it to Hadoop's key. */
  final FsPermission umask;

  final Chooser.Policy writePolicy;
  final Chooser.Policy fetchPolicy;
  final int shards;
  final long reserve;
  final String workerHost;
  final boolean passive;
  final boolean locateCold;

  final boolean shortCircuit;
  final boolean verifyMemory;
  final boolean snappy;
  final long retryBaseMs;
  final long retryMaxMs;
  final long retryForMs;
  final long readRetryForMs;
  final long readTimeoutMs;
  final long writeTimeoutMs;

  private enum Wire {
    NONE,
    SNAPPY
  }

  Settings(Keys keys) throws IOException {
    refuseUnsafe(keys);
    host = keys.text(USER + "hostname", "");
    blockSize = keys.size(USER + "block.size.bytes.default", "64MB");
    if (blockSize < MIN_BLOCK || blockSize > MAX_BLOCK) {
      throw Keys.bad(
          USER + "block.size.bytes.default", Long.toString(blockSize), "is not from 512B to 2GB");
    }
    readType = keys.choice(USER + "file.readtype.default", ReadType.CACHE);
    writeType = keys.choice(USER + "file.writetype.default", WriteType.ASYNC_THROUGH);
    List<String> media = keys.list(USER + "file.target.media");
    media.replaceAll(medium -> medium.toUpperCase(Locale.ROOT));
    placement =
        new Placement(keys.number(USER + "file.write.tier.default", 0, Integer.MIN_VALUE), media);
    replication =
        new Replication(
            keys.number(USER + "file.replication.min", 0, 0),
            keys.number(USER + "file.replication.max", -1, -1),
            keys.number(USER + "file.replication.durable", 1, 1),
            List.of());
    lifetime =
        new Lifetime(
            keys.millis(USER + "file.create.ttl", "-1"),
            keys.choice(USER + "file.create.ttl.action", ExpiryAction.DELETE));
    freshness =
        new Freshness(
            keys.choice(USER + "file.metadata.load.type", LoadType.ONCE),
            keys.millis(USER + "file.metadata.sync.interval", "-1"));
    persistWaitMs = keys.millis(USER + "file.persistence.initial.wait.time", "0");
    persistOnRename = keys.flag(USER + "file.persist.on.rename", false);
    deleteUnchecked = keys.flag(USER + "file.delete.unchecked", false);
    umask = umaskOf(keys);

    writePolicy =
        keys.choice(
            USER
                + "block.write.location.policy.class alluxio.user.file.write.location.policy.class",
            Chooser.Policy.LocalFirstPolicy);
    fetchPolicy =
        keys.choice(
            USER + "ufs.block.read.location.policy", Chooser.Policy.DeterministicHashPolicy);
    shards = keys.number(USER + "ufs.block.read.location.policy.deterministic.hash.shards", 1, 1);
    reserve =
        keys.size(
            USER
                + "block.avoid.eviction.policy.reserved.size.bytes "
                + USER
                + "file.write.avoid.eviction.policy.reserved.size.bytes",
            "0");
    workerHost = keys.text("alluxio.worker.hostname", "");
    if (workerHost.isEmpty()
        && List.of(writePolicy, fetchPolicy).contains(Chooser.Policy.SpecificHostPolicy)) {
      throw new IOException("SpecificHostPolicy needs alluxio.worker.hostname, which is not set");
    }
    passive = keys.flag(USER + "file.passive.cache.enabled", true);
    locateCold = keys.flag(USER + "ufs.block.location.all.fallback.enabled", true);

    shortCircuit = keys.flag(USER + "short.circuit.enabled", true);
    verifyMemory = keys.flag("varve.user.short.circuit.verify", false);
    snappy = keys.choice("varve.network.compression", Wire.NONE) == Wire.SNAPPY;
    retryBaseMs =
        keys.millis(USER + "rpc.retry.base.sleep alluxio.user.rpc.retry.base.sleep.ms", "50ms");
    retryMaxMs =
        keys.millis(USER + "rpc.retry.max.sleep alluxio.user.rpc.retry.max.sleep.ms", "3s");
    retryForMs = keys.millis(USER + "rpc.retry.max.duration", "2min");
    readRetryForMs = keys.millis(USER + "block.read.retry.max.duration", "2min");
    readTimeoutMs = keys.millis(USER + "streaming.data.read.timeout", "3min");
    writeTimeoutMs = keys.millis(USER + "streaming.data.write.timeout", "3min");
  }

  private static FsPermission umaskOf(Keys keys) throws IOException {
    String key = "alluxio.security.authorization.permission.umask";
    String text = keys.text(key, null);
    if (text != null && !text.matches("0?[0-7]{1,3}")) {
      throw Keys.bad(key, text, "is not an octal umask");
    }
    return text == null ? null : new FsPermission(Short.parseShort(text, 8));
  }

  /** Stops at a key that promises what Varve cannot give. */
  private static void refuseUnsafe(Keys keys) throws IOException {
    String key = "alluxio.security.authentication.type";
    String type = keys.text(key, "SIMPLE");
    if (!type.matches("(?i)SIMPLE|NOSASL")) {
      throw Keys.bad(key, type, "is refused: use SIMPLE, and alluxio.network.tls.enabled=true");
    }
  }

  static void warnOfIdleKeys(Keys keys) throws IOException {
    for (String key : List.of(USER + "metadata.cache.enabled", USER + "client.cache.enabled")) {
      if (keys.flag(key, false)) {
        LOG.warn("{} has no effect: Varve's Hadoop client keeps no cache of its own", key);
      }
    }
    for (String key : keys.unread()) {
      LOG.warn("{} has no effect in Varve's Hadoop client; is it spelt right?", key);
    }
  }
}
