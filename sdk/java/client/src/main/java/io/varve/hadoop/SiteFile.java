package io.varve.hadoop;

import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.StringReader;
import java.net.URL;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Properties;

/** Reads alluxio-site.properties, by the rules of docs/configuration.md. */
final class SiteFile {
  static final String NAME = "alluxio-site.properties";
  private static final int MAX_BYTES = 1 << 20;

  private SiteFile() {}

  /**
   * Returns the keys of the first that it finds: the resource, which may be null, or one in the
   * folders.
   */
  static Map<String, String> load(URL resource, String dirs) throws IOException {
    if (resource != null) {
      try (InputStream in = resource.openStream()) {
        return parse(resource.toString(), in.readNBytes(MAX_BYTES + 1));
      }
    }
    for (String dir : dirs.split(",")) {
      File file = new File(dir.trim(), NAME);
      if (!dir.isBlank() && file.exists()) {
        try (InputStream in = new FileInputStream(file)) {
          return parse(file.toString(), in.readNBytes(MAX_BYTES + 1));
        }
      }
    }
    return Map.of();
  }

  static Map<String, String> parse(String source, byte[] bytes) throws IOException {
    if (bytes.length > MAX_BYTES) {
      throw new IOException(source + " is larger than the limit of 1 MiB");
    }
    Map<String, String> values = new HashMap<>();
    // Keys that differ only in case are one key, and the later line wins.
    Properties inOrder =
        new Properties() {
          private static final long serialVersionUID = 1;

          @Override
          public synchronized Object put(Object key, Object value) {
            return values.put(
                trim(key.toString()).toLowerCase(Locale.ROOT),
                trim(value.toString().replaceFirst("(?s)\\s#.*", "")));
          }
        };
    try {
      inOrder.load(new StringReader(decode(bytes)));
    } catch (IllegalArgumentException e) {
      throw new IOException(source + ": " + e.getMessage(), e);
    }
    return values;
  }

  static String trim(String text) {
    return text.replaceAll("^[\\s\\p{Z}\\p{Cf}]+|(?<![\\s\\p{Z}\\p{Cf}])[\\s\\p{Z}\\p{Cf}]+$", "");
  }

  private static String decode(byte[] bytes) {
    int mark = bytes.length < 2 ? 0 : ByteBuffer.wrap(bytes).getChar();
    if (mark == 0xfeff || mark == 0xfffe) {
      return new String(bytes, StandardCharsets.UTF_16);
    }
    try {
      return StandardCharsets.UTF_8
          .newDecoder()
          .decode(ByteBuffer.wrap(bytes))
          .toString()
          .replaceFirst("^\\x{feff}", "");
    } catch (CharacterCodingException e) {
      return new String(bytes, StandardCharsets.ISO_8859_1);
    }
  }
}
