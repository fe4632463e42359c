package io.vertxretry.packaging;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.file.AsyncFile;
import io.vertx.core.file.OpenOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertx.ext.web.multipart.MultipartForm;
import io.vertxretry.Retry;
import io.vertxretry.http.HttpRetry;
import io.vertxretry.http.RetryWebClient;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Downloads and uploads a file that is larger than the heap, each after a 503, and prints what
 * arrived.
 */
public final class Transfers {
  private Transfers() {}

  public static void main(String[] arguments) throws IOException {
    Random random = new Random(1);
    byte[] megabyte = new byte[1 << 20];
    try (OutputStream out = Files.newOutputStream(Path.of("source"))) {
      for (int i = 0; i < Integer.getInteger("megabytes"); i++) {
        random.nextBytes(megabyte);
        out.write(megabyte);
      }
    }
    Vertx vertx = Vertx.vertx();
    try {
      for (HttpVersion version : List.of(HttpVersion.HTTP_1_1, HttpVersion.HTTP_2)) {
        transfer(vertx, version);
      }
    } finally {
      vertx.close().await();
    }
  }

  private static void transfer(Vertx vertx, HttpVersion version) throws IOException {
    AtomicInteger requests = new AtomicInteger();
    int port =
        vertx
            .createHttpServer(new HttpServerOptions().setMaxChunkSize(64 << 10))
            .exceptionHandler(reset -> {})
            .requestHandler(request -> serve(vertx, request, requests.incrementAndGet() % 2 == 1))
            .listen(0, "127.0.0.1")
            .await()
            .actualPort();
    WebClient client =
        WebClient.create(
            vertx,
            new WebClientOptions()
                .setProtocolVersion(version)
                .setHttp2ClearTextUpgrade(false)
                .setDefaultHost("127.0.0.1")
                .setDefaultPort(port));
    Retry retry = Retry.create(vertx, RetryPolicy.defaults().withBackoff(Backoff.none()));
    HttpRetry http = HttpRetry.create(client, retry);

    copy(vertx)
        .compose(
            file -> RetryWebClient.create(client, retry).get("/").as(BodyCodec.pipe(file)).send())
        .await();
    report(version + " download", requests);
    http.sendStream(client.put("/"), () -> source(vertx)).await();
    report(version + " stream", requests);
    http.sendMultipartForm(
            client.put("/form"),
            MultipartForm.create().binaryFileUpload("f", "f", "source", "image/png"))
        .await();
    unwrapForm();
    report(version + " multipart", requests);
    client.close();
  }

  private static void serve(Vertx vertx, HttpServerRequest request, boolean isBusy) {
    if (isBusy) {
      request
          .exceptionHandler(reset -> {})
          .end()
          .onSuccess(read -> request.response().setStatusCode(503).end("busy"));
    } else if (request.method().equals(HttpMethod.GET)) {
      request.response().setChunked(true);
      source(vertx)
          .onSuccess(file -> file.pipeTo(request.response()).eventually(() -> file.close()));
    } else if (request.path().equals("/form")) {
      request.pause();
      vertx
          .fileSystem()
          .open("form", new OpenOptions().setTruncateExisting(true))
          .compose(request::pipeTo)
          .onSuccess(saved -> request.response().end());
    } else {
      request.pause();
      copy(vertx).compose(request::pipeTo).onSuccess(saved -> request.response().end());
    }
  }

  /**
   * Not by Netty's decoder, which adds a byte to the file if a chunk ends between the CR and the LF
   * that follow it.
   */
  private static void unwrapForm() throws IOException {
    try (FileChannel form = FileChannel.open(Path.of("form"));
        FileChannel copy =
            FileChannel.open(
                Path.of("copy"), StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
      ByteBuffer start = ByteBuffer.allocate(1024);
      form.read(start, 0);
      String head = ISO_8859_1.decode(start.flip()).toString();
      long end = form.size() - ("\r\n" + head.substring(0, head.indexOf('\r')) + "--\r\n").length();
      for (long at = head.indexOf("\r\n\r\n") + 4L; at < end; ) {
        at += form.transferTo(at, end - at, copy);
      }
    }
  }

  private static Future<AsyncFile> source(Vertx vertx) {
    return vertx
        .fileSystem()
        .open("source", new OpenOptions())
        .map(file -> file.setReadBufferSize(64 << 10));
  }

  private static Future<AsyncFile> copy(Vertx vertx) {
    return vertx.fileSystem().open("copy", new OpenOptions());
  }

  private static void report(String name, AtomicInteger requests) throws IOException {
    Path copy = Path.of("copy");
    System.out.printf(
        "%s: %d requests, %d bytes, same %s%n",
        name, requests.getAndSet(0), Files.size(copy), Files.mismatch(Path.of("source"), copy) < 0);
    Files.delete(copy);
  }
}
