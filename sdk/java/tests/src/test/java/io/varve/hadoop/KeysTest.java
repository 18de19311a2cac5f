package io.varve.hadoop;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import org.apache.hadoop.conf.Configuration;
import org.junit.Test;

/** The site file, the keys and the authorities. No cluster is needed. */
public class KeysTest {
  private static Keys keys(String... settings) throws IOException {
    return new Keys(Fixture.conf(settings));
  }

  @Test
  public void sourcesComeInOrder() throws IOException {
    java.nio.file.Path dir = Files.createTempDirectory("site");
    Files.writeString(
        dir.resolve("alluxio-site.properties"),
        "a=site\r\nB = site # why\nc=${a}/${user.name}\nold=1\n",
        StandardCharsets.UTF_16);
    Keys keys = keys("alluxio.conf.dir=" + dir, "a=hadoop");
    keys.addDefaults(Map.of("b", "cluster", "d", "cluster"));
    assertEquals(
        List.of("hadoop", "site", "hadoop/tester", "cluster", "1", "none"),
        List.of(
            keys.text("a", ""),
            keys.text("b", ""),
            keys.text("c", ""),
            keys.text("d", ""),
            keys.text("new old", ""),
            keys.text("e", "none")));
  }

  @Test
  public void quantities() throws IOException {
    assertEquals(1536, keys("k=1.5 KiB").size("k", "0"));
    assertEquals(5_400_000, keys("k=1h30m").millis("k", "0"));
    assertEquals(-1, keys().millis("k", "-1"));
    for (String bad : List.of("2TX", "1,5GB", "-1", "99999999999PB", "1kb1kb")) {
      IOException e = assertThrows(IOException.class, () -> keys("k=" + bad).size("k", "0"));
      assertTrue(e.getMessage(), e.getMessage().startsWith("k: \"" + bad));
    }
  }

  @Test
  public void idleKeysAreFoundAndUnsafeOnesRefused() throws IOException {
    Keys keys = keys("alluxio.user.file.writetype.defualt=THROUGH", Fixture.TCP);
    new Settings(keys);
    assertEquals(Set.of("alluxio.user.file.writetype.defualt"), keys.unread());
    for (String bad :
        List.of(
            "alluxio.security.authentication.type=KERBEROS",
            "alluxio.user.block.size.bytes.default=3GB")) {
      assertThrows(IOException.class, () -> new Settings(keys(bad)));
    }
  }

  /** Whatever the text, a parser answers or throws an IOException. */
  @Test
  public void fuzz() throws IOException {
    String[] parts = {
      "1", "99999", ".", "-", "kb", "h", " ", "#", "\\", "u", "=", ":", "\n", "${", "}", "k", ",",
      "[", "]", "@", "ebj@", "é"
    };
    Random random = new Random(Long.getLong("seed", 1));
    int accepted = 0;
    for (int round = 0; round < 3000; round++) {
      String text =
          random
              .ints(random.nextInt(7), 0, parts.length)
              .mapToObj(i -> parts[i])
              .collect(Collectors.joining());
      Keys keys = new Keys(new Configuration(false));
      List<Callable<Object>> parsers =
          List.of(
              () -> {
                keys.addDefaults(
                    SiteFile.parse("site", ("k=" + text).getBytes(StandardCharsets.ISO_8859_1)));
                return keys.size("k", "0");
              },
              () -> keys.millis("k", "0"),
              () -> keys.number("k", 0, 0),
              () -> Authority.masters(text, keys));
      for (Callable<Object> parser : parsers) {
        try {
          parser.call();
          accepted++;
        } catch (Exception e) {
          assertTrue(text + ": " + e, e instanceof IOException);
        }
      }
    }
    assertTrue(accepted > 0);
  }
}
