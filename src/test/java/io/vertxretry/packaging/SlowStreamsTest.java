package io.vertxretry.packaging;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.support.Jvm;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class SlowStreamsTest {
  @ParameterizedTest
  @EnumSource(names = {"CLASS_PATH", "MODULE_PATH"})
  void aStreamIsRetriedBeforeItsFirstByteOutlastsTheTimeoutAndSaysWhenItIsCut(
      Launch launch, @TempDir Path directory) throws IOException {
    try (Jvm jvm = launch.start(directory, SlowStreams.class)) {
      String output = jvm.awaitSuccess();
      for (String version : List.of("HTTP_1_1", "HTTP_2")) {
        assertThat(output)
            .contains(
                version + " EVENTS WHOLE: 3 requests, saw [1, 2, 3], succeeded",
                version + " EVENTS CUT: 3 requests, saw [1, 2, 3, cut], failed",
                version + " EVENTS SILENT: 3 requests, saw [1, 2, 3, cut], failed",
                version + " DOWNLOAD WHOLE: 3 requests, saw [1, 2, 3], succeeded",
                version + " DOWNLOAD CUT: 3 requests, saw [1, 2, 3], failed",
                version + " DOWNLOAD SILENT: 3 requests, saw [1, 2, 3], failed");
      }
    }
  }
}
