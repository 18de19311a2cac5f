package io.varve.hadoop;

import java.io.IOException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSMainOperationsBaseTest;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileSystemContractBaseTest;
import org.apache.hadoop.fs.contract.AbstractBondedFSContract;
import org.apache.hadoop.fs.contract.AbstractContractContentSummaryTest;
import org.apache.hadoop.fs.contract.AbstractContractCreateTest;
import org.apache.hadoop.fs.contract.AbstractContractDeleteTest;
import org.apache.hadoop.fs.contract.AbstractContractGetFileStatusTest;
import org.apache.hadoop.fs.contract.AbstractContractMkdirTest;
import org.apache.hadoop.fs.contract.AbstractContractOpenTest;
import org.apache.hadoop.fs.contract.AbstractContractRenameTest;
import org.apache.hadoop.fs.contract.AbstractContractRootDirectoryTest;
import org.apache.hadoop.fs.contract.AbstractContractSeekTest;
import org.apache.hadoop.fs.contract.AbstractContractSetTimesTest;
import org.apache.hadoop.fs.contract.AbstractContractUnbufferTest;
import org.apache.hadoop.fs.contract.AbstractContractVectoredReadTest;
import org.apache.hadoop.fs.contract.AbstractFSContract;
import org.junit.Before;
import org.junit.runner.RunWith;
import org.junit.runners.Suite;

/** Hadoop's own suites, with nothing overridden. They delete all that the cluster has. */
@RunWith(Suite.class)
@Suite.SuiteClasses({
  ContractTest.Create.class,
  ContractTest.Delete.class,
  ContractTest.Mkdir.class,
  ContractTest.Open.class,
  ContractTest.Rename.class,
  ContractTest.Seek.class,
  ContractTest.GetFileStatus.class,
  ContractTest.RootDirectory.class,
  ContractTest.SetTimes.class,
  ContractTest.ContentSummary.class,
  ContractTest.Unbuffer.class,
  ContractTest.VectoredRead.class,
  ContractTest.Base.class,
  ContractTest.MainOperations.class
})
public class ContractTest {
  private static class Contract extends AbstractBondedFSContract {
    Contract(Configuration conf) {
      super(conf);
      conf.set("fs.contract.test.fs.alluxio", Fixture.ROOT.toString());
      conf.setInt("fs.contract.test.random-seek-count", 1000);
      String holds =
          "test.root-tests-enabled is-case-sensitive supports-strict-exceptions"
              + " supports-unix-permissions supports-atomic-rename supports-atomic-directory-delete"
              + " supports-block-locality supports-seek rejects-seek-past-eof"
              + " supports-positioned-readable supports-settimes supports-getfilestatus"
              + " supports-unbuffer supports-content-check rename-returns-false-if-source-missing"
              + " rename-returns-false-if-dest-exists vector-io-early-eof-check"
              + " vector-io-overlapping-ranges";
      for (String option : holds.split(" ")) {
        conf.setBoolean("fs.contract." + option, true);
      }
    }

    @Override
    public String getScheme() {
      return "alluxio";
    }
  }

  /** Hadoop's suite. */
  public static class Create extends AbstractContractCreateTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class Delete extends AbstractContractDeleteTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class Mkdir extends AbstractContractMkdirTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class Open extends AbstractContractOpenTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class Rename extends AbstractContractRenameTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class Seek extends AbstractContractSeekTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class GetFileStatus extends AbstractContractGetFileStatusTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class RootDirectory extends AbstractContractRootDirectoryTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class SetTimes extends AbstractContractSetTimesTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class ContentSummary extends AbstractContractContentSummaryTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class Unbuffer extends AbstractContractUnbufferTest {
    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class VectoredRead extends AbstractContractVectoredReadTest {
    public VectoredRead(String bufferType) {
      super(bufferType);
    }

    @Override
    protected AbstractFSContract createContract(Configuration conf) {
      return new Contract(conf);
    }
  }

  /** Hadoop's suite. */
  public static class Base extends FileSystemContractBaseTest {
    @Before
    public void connect() throws IOException {
      fs = FileSystem.get(Fixture.ROOT, new Configuration());
    }
  }

  /** Hadoop's suite. */
  public static class MainOperations extends FSMainOperationsBaseTest {
    public MainOperations() {
      super("/main-operations");
    }

    @Override
    protected FileSystem createFileSystem() throws IOException {
      return FileSystem.get(Fixture.ROOT, new Configuration());
    }
  }
}
