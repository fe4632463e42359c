package io.vertxretry.packaging;

import static java.time.Duration.ofSeconds;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import io.vertxretry.http.HttpRetry;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.proxy.RetryProxy;
import io.vertxretry.proxy.Retryable;
import io.vertxretry.service.Job;
import io.vertxretry.service.JobStatus;
import io.vertxretry.service.RetryClient;
import io.vertxretry.testing.VirtualClock;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;

/** A user's program: it needs no test library, so it can run on any class path or module path. */
public final class Standalone {
  private Standalone() {}

  public interface Greeter {
    @Retryable(times = 2, delay = 1)
    Future<String> greet();
  }

  public static void main(String[] arguments) {
    Vertx vertx = Vertx.vertx();
    try {
      AtomicInteger requests = new AtomicInteger();
      Promise<Void> firstArrived = Promise.promise();
      int port =
          vertx
              .createHttpServer()
              .requestHandler(
                  request ->
                      request
                          .body()
                          .onSuccess(
                              body -> {
                                if (requests.incrementAndGet() == 1) {
                                  firstArrived.complete();
                                } else {
                                  request
                                      .response()
                                      .setStatusCode(requests.get() % 2 == 0 ? 503 : 200)
                                      .end(
                                          "["
                                              + body
                                              + request.getHeader("Transfer-Encoding")
                                              + "]");
                                }
                              }))
              .listen(0, "127.0.0.1")
              .await()
              .actualPort();

      // With one connection, the second attempt can only go out if the first was reset.
      VirtualClock clock = VirtualClock.create(vertx);
      Retry retry =
          Retry.create(
              vertx, RetryPolicy.fromJson(JsonObject.of("delay", 0, "attemptTimeout", "1s")));
      WebClient client =
          WebClient.create(vertx, new WebClientOptions(), new PoolOptions().setHttp1MaxSize(1));
      Future<HttpResponse<Buffer>> put =
          HttpRetry.create(client, retry.withClock(clock))
              .sendBuffer(client.put(port, "127.0.0.1", "/"), Buffer.buffer("put "));
      firstArrived.future().await();
      clock.advance(ofSeconds(1));
      System.out.println("http " + put.await().bodyAsString());
      client.close();

      System.out.println("queue " + abortInAnHttp2Queue(vertx, retry));

      vertx
          .deployVerticle(
              "io.vertxretry.service.RetryVerticle",
              new DeploymentOptions().setConfig(JsonObject.of("allowedHosts", "127.0.0.1:" + port)))
          .await();
      JobStatus job =
          RetryClient.create(vertx)
              .run(
                  Job.http(HttpMethod.GET, "http://127.0.0.1:" + port)
                      .withPolicy(JsonObject.of("delay", 1)))
              .await();
      System.out.println(
          "job " + job.attempts() + " " + ((JsonObject) job.result()).getString("body"));
      System.out.println(
          "proxy "
              + RetryProxy.create(retry, Greeter.class, () -> Future.succeededFuture("hello"))
                  .greet()
                  .await());
      System.out.println("module " + Retry.class.getModule().getName());
    } finally {
      vertx.close().await();
    }
  }

  /** Returns the paths that the server saw, once the only stream has served another request. */
  private static List<String> abortInAnHttp2Queue(Vertx vertx, Retry retry) {
    List<String> paths = new CopyOnWriteArrayList<>();
    Promise<HttpServerRequest> held = Promise.promise();
    int port =
        vertx
            .createHttpServer()
            .requestHandler(
                request -> {
                  paths.add(request.uri());
                  if (!held.tryComplete(request) && request.uri().equals("/after")) {
                    request.response().end();
                  }
                })
            .listen(0, "127.0.0.1")
            .await()
            .actualPort();
    WebClient client =
        WebClient.create(
            vertx,
            new WebClientOptions()
                .setProtocolVersion(HttpVersion.HTTP_2)
                .setHttp2ClearTextUpgrade(false)
                .setHttp2MultiplexingLimit(1));
    client.get(port, "127.0.0.1", "/held").send();
    HttpServerRequest holder = held.future().await();
    Promise<Void> signal = Promise.promise();
    HttpRetry.create(client, retry)
        .send(client.post(port, "127.0.0.1", "/queued"), new TaskOptions().setSignal(signal));
    // From this thread, it runs behind the attempt.
    vertx.timer(1).await();
    signal.complete();
    holder.response().end();
    client.get(port, "127.0.0.1", "/after").send().await();
    client.close();
    return paths.stream().filter(path -> !path.equals("*")).toList();
  }
}
