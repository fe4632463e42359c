package io.vertxretry.packaging;

import io.vertx.core.Vertx;
import io.vertx.core.file.OpenOptions;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.net.NetClient;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertxretry.Retry;
import io.vertxretry.http.RetryWebClient;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/** Downloads a file through a relay that cuts it, and prints what the caller got. */
public final class CutDownloads {
  private static final int CUTS = 5;

  private CutDownloads() {}

  public static void main(String[] arguments) throws IOException {
    Vertx vertx = Vertx.vertx();
    Path source = Path.of(System.getProperty("source"));
    try {
      for (HttpVersion version : List.of(HttpVersion.HTTP_1_1, HttpVersion.HTTP_2)) {
        int port = Integer.getInteger(version.name());
        System.out.println(
            version + " as it is: " + download(vertx, version, port, source, () -> {}));
        System.out.println(
            version + " changed: " + download(vertx, version, port, source, () -> touch(source)));
      }
    } finally {
      vertx.close().await();
    }
  }

  /** Gives the file another tag, which nginx makes of its time and its size. */
  private static void touch(Path source) {
    source.toFile().setLastModified(source.toFile().lastModified() - 60_000);
  }

  private static String download(
      Vertx vertx, HttpVersion version, int port, Path source, Runnable atCut) throws IOException {
    AtomicInteger connections = new AtomicInteger();
    int relay = relay(vertx, port, Files.size(source) / (CUTS + 2), connections, atCut);
    WebClient client =
        RetryWebClient.create(
            WebClient.create(
                vertx,
                new WebClientOptions().setProtocolVersion(version).setHttp2ClearTextUpgrade(false)),
            Retry.create(
                vertx, RetryPolicy.defaults().withRetries(CUTS).withBackoff(Backoff.none())));
    Path copy = Path.of("copy");
    Files.deleteIfExists(copy);
    String ending =
        vertx
            .fileSystem()
            .open("copy", new OpenOptions())
            .compose(
                file ->
                    client
                        .get(relay, "127.0.0.1", "/" + source.getFileName())
                        .as(BodyCodec.pipe(file))
                        .send())
            .map(response -> "status " + response.statusCode())
            .otherwise(error -> error.getMessage().replaceAll("after \\d+", "after some"))
            .await();
    client.close();
    // The copy is only appended to, so a byte that was written twice would show.
    long mismatch = Files.mismatch(source, copy);
    return "%d connections, %s, %s"
        .formatted(
            connections.get(),
            mismatch < 0 ? "same bytes" : mismatch >= Files.size(copy) ? "a prefix" : "spliced",
            ending);
  }

  private static int relay(
      Vertx vertx, int port, long cutAfter, AtomicInteger connections, Runnable atCut) {
    NetClient net = vertx.createNetClient();
    return vertx
        .createNetServer()
        .connectHandler(
            near -> {
              AtomicLong left =
                  new AtomicLong(connections.incrementAndGet() <= CUTS ? cutAfter : Long.MAX_VALUE);
              near.pause();
              net.connect(port, "127.0.0.1")
                  .onSuccess(
                      far -> {
                        near.pipeTo(far);
                        near.drainHandler(drained -> far.resume());
                        far.handler(
                            bytes -> {
                              near.write(bytes);
                              if (left.addAndGet(-bytes.length()) < 0) {
                                far.handler(null).close();
                                atCut.run();
                                near.close();
                              } else if (near.writeQueueFull()) {
                                far.pause();
                              }
                            });
                      });
            })
        .listen(0, "127.0.0.1")
        .await()
        .actualPort();
  }
}
