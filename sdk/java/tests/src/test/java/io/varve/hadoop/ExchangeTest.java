package io.varve.hadoop;

import static org.junit.Assert.assertEquals;

import java.io.IOException;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.junit.Test;

/** Copies the files that Go has written, for Go to read. It runs on each JDK at hand. */
public class ExchangeTest {
  @Test
  public void copiesWhatGoHasWritten() throws IOException {
    int way = 0;
    for (String[] settings : new String[][] {{}, {Fixture.TCP}, {Fixture.TCP, Fixture.SNAPPY}}) {
      try (FileSystem fs = Fixture.connect(settings)) {
        for (FileStatus file : fs.listStatus(new Path("/go"))) {
          Fixture.write(
              fs, "/java/" + way + file.getPath().getName(), Fixture.read(fs, file.getPath()));
        }
        try (FSDataInputStream in = fs.open(new Path("/go/MUST_CACHE"))) {
          in.read();
          assertEquals(way++ == 0 ? 1 : 0, Fixture.descriptors("/varveworker/"));
        }
      }
    }
  }
}
