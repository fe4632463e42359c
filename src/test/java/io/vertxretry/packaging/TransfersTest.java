package io.vertxretry.packaging;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.support.Jvm;
import io.vertxretry.support.Slow;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** For the full size, run with {@code -Dtransfer.megabytes=500 -Dawait.seconds=170}. */
@Slow
class TransfersTest {
  private static final int MEGABYTES = Integer.getInteger("transfer.megabytes", 40);

  @ParameterizedTest
  @EnumSource(names = {"CLASS_PATH", "MODULE_PATH"})
  void aFileLargerThanTheHeapIsDownloadedAndUploadedAfterA503(
      Launch launch, @TempDir Path directory) throws IOException {
    String heap = "-Xmx" + Math.min(128, MEGABYTES * 4 / 5) + "m";
    try (Jvm jvm =
        launch.start(
            directory,
            Transfers.class,
            heap,
            "-XX:+ExitOnOutOfMemoryError",
            "-Dmegabytes=" + MEGABYTES)) {
      String output = jvm.awaitSuccess();
      for (String version : List.of("HTTP_1_1", "HTTP_2")) {
        for (String way : List.of("download", "stream", "multipart")) {
          assertThat(output)
              .contains(
                  "%s %s: 2 requests, %d bytes, same true"
                      .formatted(version, way, (long) MEGABYTES << 20));
        }
      }
    }
  }
}
