package io.varve.hadoop;

import org.junit.runner.Description;
import org.junit.runner.JUnitCore;
import org.junit.runner.Result;
import org.junit.runner.notification.RunListener;

/** Runs the test class that it is given, and says which tests skip themselves. */
public final class Runner {
  private Runner() {}

  /** Exits with 1 if a test fails. */
  public static void main(String[] args) throws ClassNotFoundException {
    JUnitCore junit = new JUnitCore();
    junit.addListener(
        new RunListener() {
          @Override
          public void testAssumptionFailure(org.junit.runner.notification.Failure skip) {
            System.out.println("SKIPPED " + skip.getTestHeader() + ": " + skip.getMessage());
          }

          @Override
          public void testIgnored(Description test) {
            System.out.println("SKIPPED " + test);
          }
        });
    Result result = junit.run(Class.forName("io.varve.hadoop." + args[0]));
    result
        .getFailures()
        .forEach(f -> System.out.println("FAILED " + f.getTestHeader() + ": " + f.getTrace()));
    System.out.println("RAN " + result.getRunCount());
    System.exit(result.wasSuccessful() ? 0 : 1);
  }
}
