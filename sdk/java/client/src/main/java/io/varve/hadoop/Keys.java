package io.varve.hadoop;

import java.io.IOException;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;

/**
 * Looks keys up: in Hadoop's configuration, the system properties, the site file and the cluster's
 * defaults, in that order. A bad value is an IOException that names its key.
 */
final class Keys {
  private static final Pattern QUANTITY =
      Pattern.compile("([+-]?(?:\\d{1,40}(?:\\.\\d{1,40})?|\\.\\d{1,40}))[\\s\\p{Z}]*([a-z]*)");
  private static final Pattern REFERENCE = Pattern.compile("\\$\\{([^}]*)}");
  private static final int MAX_REFERENCES = 100;
  private static final Map<String, Long> SIZES = new HashMap<>(Map.of("", 1L, "b", 1L));
  private static final Map<String, Long> TIMES = new HashMap<>(Map.of("", 1L, "ms", 1L));

  static {
    for (int i = 0; i < 5; i++) {
      for (String suffix : List.of("", "b", "ib")) {
        SIZES.put("kmgtp".charAt(i) + suffix, 1L << 10 * (i + 1));
      }
    }
    Map.of(
            1L,
            "millisecond milliseconds",
            1000L,
            "s sec secs second seconds",
            60_000L,
            "m min mins minute minutes",
            3_600_000L,
            "h hr hrs hour hours",
            86_400_000L,
            "d day days")
        .forEach((ms, names) -> List.of(names.split(" ")).forEach(name -> TIMES.put(name, ms)));
  }

  private final List<Function<String, String>> sources = new ArrayList<>();

  /** The client keys of Hadoop's configuration that nobody has asked for yet. */
  private final Set<String> unread;

  Keys(Configuration conf) throws IOException {
    unread = new HashSet<>(conf.getValByRegex("(?i)^(alluxio|varve)\\.user\\.").keySet());
    sources.add(conf::get);
    sources.add(System::getProperty);
    sources.add(
        key ->
            key.equals("alluxio.master.hostname")
                ? System.getenv("ALLUXIO_MASTER_HOSTNAME")
                : null);
    String named = text("alluxio.site.conf.dir", null);
    String usual = confDir() + "," + System.getProperty("user.home") + "/.alluxio,/etc/alluxio";
    addDefaults(
        named == null
            ? SiteFile.load(conf.getResource(SiteFile.NAME), usual)
            : SiteFile.load(null, named));
  }

  /** Is empty unless something names it, or the installation. */
  String confDir() throws IOException {
    String home = text("alluxio.home", System.getenv().getOrDefault("ALLUXIO_HOME", ""));
    return text(
        "alluxio.conf.dir",
        System.getenv().getOrDefault("ALLUXIO_CONF_DIR", home.isEmpty() ? "" : home + "/conf"));
  }

  /** Adds a source below the others. */
  void addDefaults(Map<String, String> values) {
    sources.add(key -> values.get(key.toLowerCase(Locale.ROOT)));
  }

  /** Returns the value of a key. Its older names follow it, each after a space. */
  String text(String names, String fallback) throws IOException {
    String value = raw(names);
    for (int n = 0; value != null; n++) {
      Matcher reference = REFERENCE.matcher(value);
      if (!reference.find()) {
        return value;
      }
      String inner = raw(reference.group(1));
      if (inner == null || n == MAX_REFERENCES) {
        throw bad(names, reference.group(), "cannot be resolved");
      }
      value = value.substring(0, reference.start()) + inner + value.substring(reference.end());
    }
    return fallback;
  }

  Set<String> unread() {
    return unread;
  }

  private String raw(String names) {
    unread.removeAll(List.of(names.split(" ")));
    for (Function<String, String> source : sources) {
      for (String name : names.split(" ")) {
        String value = name.isEmpty() ? null : source.apply(name);
        if (value != null && !value.isBlank()) {
          return SiteFile.trim(value);
        }
      }
    }
    return null;
  }

  static IOException bad(String names, String value, String complaint) {
    return new IOException(names.split(" ")[0] + ": \"" + value + "\" " + complaint);
  }

  List<String> list(String names) throws IOException {
    return Stream.of(text(names, "").split(","))
        .map(SiteFile::trim)
        .filter(item -> !item.isEmpty())
        .collect(Collectors.toList());
  }

  boolean flag(String names, boolean fallback) throws IOException {
    String value = text(names, Boolean.toString(fallback));
    if (!value.matches("(?i)true|false")) {
      throw bad(names, value, "is neither true nor false");
    }
    return Boolean.parseBoolean(value);
  }

  int number(String names, int fallback, int least) throws IOException {
    String value = text(names, Integer.toString(fallback));
    if (!value.matches("[+-]?\\d{1,9}") || Integer.parseInt(value) < least) {
      throw bad(names, value, "is not a number from " + least + " up");
    }
    return Integer.parseInt(value);
  }

  /** Takes a class by its simple name too. */
  <T extends Enum<T>> T choice(String names, T fallback) throws IOException {
    String value = text(names, fallback.name());
    T[] all = fallback.getDeclaringClass().getEnumConstants();
    for (T each : all) {
      if (each.name().equalsIgnoreCase(value.substring(value.lastIndexOf('.') + 1))) {
        return each;
      }
    }
    throw bad(names, value, "is not one of " + Arrays.toString(all));
  }

  long size(String names, String fallback) throws IOException {
    String value = text(names, fallback);
    Long bytes = sum(value, SIZES, 1);
    if (bytes == null || bytes < 0) {
      throw bad(names, value, "is not a size (try 64MB)");
    }
    return bytes;
  }

  long millis(String names, String fallback) throws IOException {
    String value = text(names, fallback);
    Long ms = sum(value, TIMES, 4); // as in 1h30m
    if (ms == null) {
      throw bad(names, value, "is not a duration (try 500ms, 30s, 5min, 2h or 1d)");
    }
    return ms;
  }

  /** Returns null unless the text is up to that many quantities, whose sum fits. */
  private static Long sum(String text, Map<String, Long> units, int parts) {
    String lower = text.toLowerCase(Locale.ROOT);
    Matcher quantity = QUANTITY.matcher(lower);
    BigDecimal sum = BigDecimal.ZERO;
    for (int at = 0, left = parts;
        left > 0
            && quantity.region(at, lower.length()).lookingAt()
            && units.containsKey(quantity.group(2));
        left--) {
      sum =
          sum.add(
              new BigDecimal(quantity.group(1))
                  .multiply(BigDecimal.valueOf(units.get(quantity.group(2)))));
      at = quantity.end();
      if (at == lower.length()) {
        return sum.toBigInteger().bitLength() < Long.SIZE ? sum.longValue() : null;
      }
      if (quantity.group(2).isEmpty()) {
        break;
      }
    }
    return null;
  }
}
