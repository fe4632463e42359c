package io.vertxretry.demo;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.support.Jvm;
import io.vertxretry.support.Slow;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DemoTest {
  @Test
  @Slow
  void theDemoShowsItsScenesAndExits(@TempDir Path directory) throws IOException {
    try (Jvm jvm = new Jvm(directory, "-cp", Jvm.CLASS_PATH, Demo.class.getName())) {
      assertThat(jvm.awaitSuccess())
          .containsSubsequence(
              "attempt 1 failed: HTTP status 503",
              "waiting 200 ms",
              "waiting 400 ms",
              "succeeded: 200 hello",
              "aborted: the user left",
              "aborted: Aborted over the event bus",
              "attempt 2 starts beside the first",
              "succeeded: 200 hello",
              "attempt 2 failed",
              "succeeded at attempt 3: hello",
              "the verticle has stopped",
              "a new one has started",
              "\"job-2\": succeeded at attempt 3: hello",
              "\"running\":1",
              "calling retryNow",
              "\"customer\": succeeded at attempt",
              "succeeded at attempt 1",
              "all were delivered");
    }
  }
}
