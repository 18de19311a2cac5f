package io.varve.spark;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import org.apache.hadoop.fs.FileSystem;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;

/**
 * Spark in local mode, for it/spark_test.go and tools/bench. It knows nothing of Varve but its
 * keys.
 */
public final class SparkJob {
  private SparkJob() {}

  /**
   * Obeys the lines of standard input, and answers each with one that starts with ANSWER. They are
   * "type WRITE_TYPE", "write URI ROWS", "scan URI", which gives the rows, the sum of their ids,
   * the partitions and the seconds, and "lines URI", which gives their number and the seconds.
   */
  public static void main(String[] args) throws IOException {
    SparkSession spark =
        SparkSession.builder()
            .master("local[2]")
            .config("spark.ui.enabled", false)
            .config("spark.driver.host", "127.0.0.1")
            .config("spark.driver.bindAddress", "127.0.0.1")
            .config("spark.sql.shuffle.partitions", 2)
            .config("spark.log.level", "WARN")
            .getOrCreate();
    BufferedReader orders =
        new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String order = orders.readLine(); order != null; order = orders.readLine()) {
      System.out.println("ANSWER " + obey(spark, order.split(" ")));
    }
    spark.stop();
  }

  private static String obey(SparkSession spark, String[] order) throws IOException {
    long began = System.nanoTime();
    switch (order[0]) {
      case "type":
        spark
            .sparkContext()
            .hadoopConfiguration()
            .set("alluxio.user.file.writetype.default", order[1]);
        FileSystem.closeAll();
        return "done";
      case "write":
        spark
            .range(Long.parseLong(order[2]))
            .selectExpr("id", "id % 4 AS part", "xxhash64(id) AS a", "xxhash64(id, 1) AS b")
            .write()
            .mode("overwrite")
            .partitionBy("part")
            .parquet(order[1]);
        return "done";
      case "lines":
        return spark.read().textFile(order[1]).count() + " " + (System.nanoTime() - began) / 1e9;
      default:
        Row row =
            spark
                .read()
                .parquet(order[1])
                .selectExpr("count(*)", "sum(id)", "max(part) + 1", "bit_xor(a ^ b)")
                .first();
        return row.get(0)
            + " "
            + row.get(1)
            + " "
            + row.get(2)
            + " "
            + (System.nanoTime() - began) / 1e9;
    }
  }
}
