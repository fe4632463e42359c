package io.vertxretry.support;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.RetryVerticle;
import io.vertxretry.service.RetryVerticleOptions;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.locks.LockSupport;

/** The verticle in a process of its own, which a test calls over HTTP. */
public final class NodeMain {
  private NodeMain() {}

  /** Serves until it is stopped. The arguments are the node's name and its config file. */
  public static void main(String[] arguments) {
    serve(
        Vertx.vertx(
            System.getProperty("dns") != null
                ? Dns.options(Integer.getInteger("dns"))
                : Names.onLoopback(System.getProperty("hosts"))),
        arguments);
  }

  public static void serve(Vertx vertx, String[] arguments) {
    Runtime.getRuntime().addShutdownHook(new Thread(() -> vertx.close().await()));
    vertx.eventBus().localConsumer("probe", message -> probe(arguments[0], message));
    vertx
        .eventBus()
        .<JsonObject>localConsumer(
            "endings",
            status ->
                System.out.println(
                    "ended "
                        + status.body().getString("id")
                        + " "
                        + status.body().getString("state")));
    vertx
        .deployVerticle(
            Boolean.getBoolean("hook") ? Hooked.verticle() : new RetryVerticle(),
            new DeploymentOptions()
                .setConfig(vertx.fileSystem().readFileBlocking(arguments[1]).toJsonObject()))
        .compose(
            id ->
                vertx
                    .createHttpServer()
                    .requestHandler(request -> pass(vertx, request))
                    .listen(0, "127.0.0.1"))
        .onComplete(
            server ->
                System.out.println(
                    "clock "
                        + System.currentTimeMillis()
                        + ", port "
                        + server.actualPort()
                        + ", started"),
            error -> System.out.println("refused: " + error.getMessage() + ", not started"));
  }

  /**
   * Apart, since this node also runs on releases that have no hook. It waits a few milliseconds in
   * a pool of four, as for a database.
   */
  private static final class Hooked {
    static RetryVerticle verticle() {
      // Not one of Vert.x's, which it closes before its verticles have drained.
      Executor pool = Executors.newFixedThreadPool(4);
      return new RetryVerticle(
          new RetryVerticleOptions()
              .setBeforeHttpAttempt(
                  attempt ->
                      Future.fromCompletionStage(
                          CompletableFuture.supplyAsync(
                              () -> {
                                LockSupport.parkNanos(3_000_000);
                                return attempt.headers().add("signed", "yes");
                              },
                              pool))));
    }
  }

  /** Fails on the node that the body names, so that only another can finish the job. */
  private static void probe(String name, Message<Object> message) {
    System.out.println("probed by " + message.headers().get("job"));
    if (name.equals(message.body())) {
      message.fail(500, "not here");
    } else {
      message.reply(name);
    }
  }

  /** The path is the address, and the query is the action. */
  private static void pass(Vertx vertx, HttpServerRequest request) {
    request
        .body()
        .compose(
            body ->
                vertx
                    .eventBus()
                    .<JsonObject>request(
                        request.path().substring(1),
                        body.toJsonObject(),
                        new DeliveryOptions().addHeader("action", request.query())))
        .map(Message::body)
        .otherwise(
            error ->
                JsonObject.of(
                    "refused",
                    error instanceof ReplyException reply ? reply.failureCode() : -1,
                    "message",
                    error.getMessage()))
        .onSuccess(reply -> request.response().end(reply.toBuffer()));
  }
}
