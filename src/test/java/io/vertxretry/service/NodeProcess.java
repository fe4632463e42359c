package io.vertxretry.service;

import static io.vertxretry.support.Await.result;
import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientAgent;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Retry;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.NodeMain;
import io.vertxretry.support.Servers;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A {@link NodeMain} that a test has started. */
final class NodeProcess implements AutoCloseable {
  /** Whether to run at full size, with {@code -Dlong=true}. */
  static final boolean LONG = Boolean.getBoolean("long");

  private static final Pattern STARTED = Pattern.compile("clock (\\d+), port (\\d+), started");

  final String name;
  final Jvm jvm;
  private final HttpClientAgent http;
  private volatile int port;

  /** How a node's JVM is started. */
  record Command(List<String> options, Map<String, String> environment, List<String> cluster) {
    static final Command PLAIN = new Command(List.of("-cp", Jvm.CLASS_PATH), Map.of(), List.of());
  }

  NodeProcess(Vertx vertx, Path directory, String name, JsonObject config, Command command) {
    this.name = name;
    this.http =
        vertx
            .httpClientBuilder()
            .with(new PoolOptions().setHttp1MaxSize(64))
            .withConnectHandler(connection -> connection.exceptionHandler(killed -> {}))
            .build();
    try {
      Path file =
          Files.writeString(Files.createTempFile(directory, name, ".json"), config.encode());
      // A process that is killed leaves SQLite's native library behind.
      List<String> arguments =
          new ArrayList<>(List.of("-Xmx256m", "-XX:+UseSerialGC", "-Djava.io.tmpdir=" + directory));
      arguments.addAll(command.options());
      Class<?> main = command.cluster().isEmpty() ? NodeMain.class : ClusterNode.class;
      arguments.addAll(List.of(main.getName(), name, file.toString()));
      arguments.addAll(command.cluster());
      this.jvm = new Jvm(directory, command.environment(), arguments.toArray(String[]::new));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  NodeProcess awaitServing() {
    port = Integer.parseInt(started().group(2));
    return this;
  }

  /** Returns the time by the node's own clock when it began to serve. */
  long startedAt() {
    return Long.parseLong(started().group(1));
  }

  private MatchResult started() {
    jvm.awaitOutput(" started");
    Matcher line = STARTED.matcher(jvm.output());
    assertThat(line.find()).as(jvm.output()).isTrue();
    return line;
  }

  /** Returns why the deployment failed. */
  String awaitRefusal() {
    jvm.awaitOutput(" started");
    assertThat(printed("refused: ")).as(jvm.output()).hasSize(1);
    return printed("refused: ").get(0);
  }

  /** Returns the rest of each line that starts so. */
  List<String> printed(String start) {
    return jvm.output()
        .lines()
        .filter(line -> line.startsWith(start))
        .map(line -> line.substring(start.length()))
        .toList();
  }

  /** A job that fails on this node every {@code delay}, and succeeds on any other. */
  Job probe(String id, String delay) {
    return Job.eventBus("probe", name)
        .withId(id)
        .withHeader("job", id)
        .withNotify("endings")
        .withPolicy(
            JsonObject.of(
                "attempts", "unlimited", "delays", JsonArray.of(delay), "jitter", "none"));
  }

  Future<JsonObject> submit(Job job) {
    return call(RetryVerticle.ADDRESS, "submit", job.toJson());
  }

  Future<JobStatus> status(String id) {
    return call(RetryVerticle.ADDRESS, "status", JsonObject.of("id", id)).map(JobStatus::fromJson);
  }

  Future<Integer> abort(String id) {
    return call(Retry.ABORT_ADDRESS, "abort", JsonObject.of("id", id))
        .map(reply -> reply.getInteger("aborted"));
  }

  /** Returns all the store's jobs that the query selects. */
  List<JobStatus> list(JsonObject query) {
    List<JobStatus> jobs = new ArrayList<>();
    String after = null;
    do {
      JsonObject page =
          result(
              call(
                  RetryVerticle.ADDRESS + ".admin",
                  "list",
                  query.copy().put("limit", 1000).put("after", after)));
      page.getJsonArray("jobs").forEach(job -> jobs.add(JobStatus.fromJson((JsonObject) job)));
      after = page.getString("next");
    } while (after != null);
    return jobs;
  }

  Future<JsonObject> admin(String action, JsonObject body) {
    return call(RetryVerticle.ADDRESS + ".admin", action, body);
  }

  private Future<JsonObject> call(String address, String action, JsonObject body) {
    return http.request(HttpMethod.POST, port, Servers.HOST, "/" + address + "?" + action)
        .compose(
            request ->
                request
                    .exceptionHandler(killed -> {})
                    .send(body.toBuffer())
                    .compose(HttpClientResponse::body))
        .map(Buffer::toJsonObject)
        .compose(
            reply ->
                reply.containsKey("refused")
                    ? Future.failedFuture(
                        requireNonNullElse(
                            JobException.of(
                                reply.getInteger("refused"), reply.getString("message")),
                            new IOException(reply.encode())))
                    : Future.succeededFuture(reply));
  }

  @Override
  public void close() {
    jvm.kill();
  }
}
