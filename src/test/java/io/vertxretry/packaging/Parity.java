package io.vertxretry.packaging;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.file.OpenOptions;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertx.ext.web.client.WebClientSession;
import io.vertxretry.Retry;
import io.vertxretry.http.HttpRetry;
import io.vertxretry.http.RetryWebClient;
import io.vertxretry.packaging.Calls.Call;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Makes each of the {@link Calls} through plain Web Client, through {@link RetryWebClient}, and
 * through that again after a 503. It prints each difference in what the server saw or the caller
 * got.
 */
public final class Parity {
  private final Vertx vertx;
  private final EchoServer server;
  private final Calls calls;
  private final Retry retry;

  private Parity(Vertx vertx) {
    this.vertx = vertx.exceptionHandler(error -> System.out.println("DIFFERS: unhandled " + error));
    server = new EchoServer(vertx);
    calls = new Calls(vertx, server.port);
    retry = Retry.create(vertx, RetryPolicy.defaults().withBackoff(Backoff.none()));
  }

  public static void main(String[] arguments) {
    Vertx vertx = Vertx.vertx();
    try {
      Parity parity = new Parity(vertx);
      parity.compare(HttpVersion.HTTP_1_1);
      parity.compare(HttpVersion.HTTP_2);
      parity.renewWhereWebClientSpoilsTheBody();
    } finally {
      vertx.close().await();
    }
  }

  private WebClient client(HttpVersion version) {
    return WebClient.create(
        vertx,
        new WebClientOptions()
            .setProtocolVersion(version)
            .setHttp2ClearTextUpgrade(false)
            .setDefaultHost("127.0.0.1")
            .setDefaultPort(server.port));
  }

  private void compare(HttpVersion version) {
    WebClient plain = client(version);
    WebClient wrapped = client(version);
    int answered = 0;
    for (Call call : calls.all) {
      String expected = observe(call, call.under().apply(plain), false);
      boolean arrived = !server.seen.isEmpty();
      answered += arrived ? 1 : 0;
      boolean isRepeatable = !call.name().matches("POST|PATCH|one-shot.*");
      for (boolean busy : isRepeatable ? List.of(false, true) : List.of(false)) {
        String actual =
            observe(call, RetryWebClient.create(call.under().apply(wrapped), retry), busy);
        if (!actual.equals(expected)) {
          System.out.printf(
              "DIFFERS: %s, %s, busy %s%n  plain   %s%n  retried %s%n",
              call.name(), version, busy, expected, actual);
        }
      }
    }
    System.out.println(
        version + ": " + answered + " of " + calls.all.size() + " calls reached the server");
    plain.close();
    wrapped.close();
  }

  private String observe(Call call, WebClient client, boolean busy) {
    server.reset(busy);
    return outcome(() -> call.make().apply(client), error -> error.getClass().getName())
        + " after "
        + server.seen;
  }

  private static String outcome(Supplier<Future<?>> call, Function<Throwable, String> onFailure) {
    Future<?> made;
    try {
      made = call.get();
    } catch (RuntimeException thrown) {
      return "threw " + onFailure.apply(thrown);
    }
    return made.map(Parity::describe).otherwise(onFailure).timeout(20, TimeUnit.SECONDS).await();
  }

  private static String describe(Object value) {
    if (value instanceof HttpResponse<?> r) {
      return Stream.of(
              r.version(),
              r.statusCode(),
              r.statusMessage(),
              r.headers(),
              r.trailers(),
              r.cookies(),
              r.followedRedirects(),
              r.body(),
              r.bodyAsString())
          .map(Parity::describe)
          .collect(Collectors.joining(" "));
    }
    if (value instanceof List<?> list) {
      return list.stream().map(Parity::describe).toList().toString();
    }
    return value instanceof MultiMap headers
        ? EchoServer.describe(headers)
        : EchoServer.describe(String.valueOf(value));
  }

  /** Plain Web Client is no model here, so this prints what became of them. */
  private void renewWhereWebClientSpoilsTheBody() {
    renew("renewed buffer", (http, request) -> http.sendBuffer(request, Buffer.buffer("a line")));
    renew("renewed files", (http, request) -> http.sendMultipartForm(request, Calls.files()));
    renew(
        "renewed stream",
        (http, request) ->
            http.sendStream(
                request, () -> vertx.fileSystem().open("small.txt", new OpenOptions())));
    server.reset(false);
    WebClient client = RetryWebClient.create(calls.oauth2(client(HttpVersion.HTTP_1_1)), retry);
    System.out.println(
        "pipe: "
            + outcome(
                () -> calls.download(client.get("/renew")).map(both -> both.get(1)),
                Throwable::toString)
            + ".");
  }

  private void renew(
      String name, BiFunction<HttpRetry, HttpRequest<Buffer>, Future<HttpResponse<Buffer>>> send) {
    WebClient base = client(HttpVersion.HTTP_1_1);
    // This puts our interceptor before those of the clients that are made from it.
    RetryWebClient.create(base, retry);
    report(name, calls.oauth2(base), send, "a line");
    report(
        name + " in a session",
        WebClientSession.create(calls.oauth2(base)).addHeader("X-Session", "1"),
        send,
        "x-session.*a line");
    base.close();
  }

  private void report(
      String name,
      WebClient client,
      BiFunction<HttpRetry, HttpRequest<Buffer>, Future<HttpResponse<Buffer>>> send,
      String whole) {
    server.reset(false);
    String outcome =
        outcome(
            () ->
                send.apply(HttpRetry.create(client, retry), client.put("/renew"))
                    .map(HttpResponse::statusCode),
            Throwable::getMessage);
    long count = server.seen.stream().filter(Pattern.compile(whole).asPredicate()).count();
    System.out.printf("%s: %d of %d whole, %s%n", name, count, server.seen.size(), outcome);
  }
}
