<?xml version="1.0" encoding="UTF-8"?>
<!-- A job on a real Spark, with nothing of Varve's. The Makefile says which release. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.varve</groupId>
    <artifactId>varve-parent</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>spark</artifactId>

  <properties>
    <maven.compiler.release>17</maven.compiler.release>
    <scala>2.12</scala>
    <spark>3.5.10</spark>
  </properties>

  <dependencies>
    <dependency>
      <groupId>org.apache.spark</groupId>
      <artifactId>spark-sql_${scala}</artifactId>
      <version>${spark}</version>
    </dependency>
  </dependencies>

  <build>
    <directory>${project.basedir}/../../../build/java/spark-${spark}</directory>
  </build>
</project>
