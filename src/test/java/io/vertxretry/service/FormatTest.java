package io.vertxretry.service;

import static io.vertxretry.support.Await.result;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.JobStatus.State;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.util.HexFormat;
import java.util.List;
import java.util.Queue;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Opens what a killed node of each format left behind, with its times moved so that none expires.
 * The files under {@code formats} are never to be changed or made anew.
 */
class FormatTest extends ServiceRig {
  private static byte[] resource(String name) throws IOException {
    try (InputStream bytes = FormatTest.class.getResourceAsStream("/formats/" + name)) {
      return bytes.readAllBytes();
    }
  }

  /** The HTTP jobs were for port 8080, and are turned to the test's own server. */
  private String restore(Store kind, int port) throws IOException {
    String store = kind.create(directory);
    String turned = "replace(%s, ':8080', ':" + port + "')";
    if (kind == Store.SQLITE) {
      Files.write(directory.resolve("jobs.db"), resource("1.db"));
      Store.sql(
          store,
          "UPDATE vertx_retry_bodies SET job = CAST("
              + turned.formatted("CAST(job AS TEXT)")
              + " AS BLOB)");
    } else {
      Store.sql(store, new String(resource("1.sql"), UTF_8));
      Store.sql(
          store,
          "UPDATE vertx_retry_jobs SET job = convert_to("
              + turned.formatted("convert_from(job, 'UTF8')")
              + ", 'UTF8')");
    }
    Store.sql(store, "UPDATE vertx_retry_jobs SET target = " + turned.formatted("target"));
    return store;
  }

  @ParameterizedTest
  @EnumSource(names = {"SQLITE", "POSTGRES"})
  void theJobsOfFormat1GoOn(Store kind) throws IOException {
    Servers server = Servers.start(vertx, Servers.status(200));
    Queue<Message<JsonObject>> orders = inbox("orders");
    Queue<Message<JsonObject>> done = inbox("done");
    deploy(
        json("{'policies': {'patient': {'attempts': 3, 'delay': '10m'}}}")
            .put("store", restore(kind, server.port))
            .put("allowedHosts", Servers.HOST + ":" + server.port));

    assertThat(ending("succeeded").result()).isEqualTo("node0");
    assertThat(ending("aborted").failure()).hasMessage("aborted: Aborted over the event bus");
    assertThat(next(done).body().getString("id"))
        .as("an abort that its owner never heard of")
        .isEqualTo("aborted");

    assertThat(ending("in-flight").failure()).hasMessageContaining("the outcome is unknown");
    assertThat(ending("held").state()).isEqualTo(State.SUCCEEDED);
    assertThat(server.seen)
        .map(
            seen ->
                seen.method()
                    + " "
                    + seen.uri()
                    + " "
                    + seen.headers().get("X-Tenant")
                    + " "
                    + HexFormat.of().formatHex(seen.body().getBytes()))
        .containsExactly("PUT /held 7 00ff07");

    Message<JsonObject> due = next(orders);
    assertThat(due.body().getString("for") + " " + due.headers().get("tenant")).isEqualTo("due 7");
    due.reply("ok");
    assertThat(ending("due").attempts()).isEqualTo(2);
    assertThat(ending("due").errors()).singleElement().asString().startsWith("NO_HANDLERS");

    assertThat(ending("failed").failure()).hasMessageStartingWith("gave up after 3 attempts");
    result(client.redrive("failed"));
    Message<JsonObject> redriven = next(orders);
    redriven.reply(redriven.body());
    assertThat(ending("failed").result()).isEqualTo(json("{'for': 'failed'}"));

    result(client.submit(Job.eventBus("nobody", 1).withId("new").withPolicy("patient")));
    assertThat(result(client.list(json("{'state': 'running'}"))).jobs())
        .map(JobStatus::id)
        .containsExactly("waiting", "new");
    assertThat(result(client.abortGroup("café"))).isOne();
    assertThat(orders).isEmpty();
  }

  @ParameterizedTest
  @EnumSource(names = {"SQLITE", "POSTGRES"})
  void anOperatorsActionsWorkOnThem(Store kind) throws IOException {
    inbox("orders");
    deploy(
        json("{'policies': {'patient': {'attempts': 3, 'delay': '10m'}}}")
            .put("store", restore(kind, 8080)));
    List<JobStatus> all = result(client.list(new JsonObject())).jobs();
    assertThat(all).allMatch(job -> job.target() != null && job.startedAt() != null);
    JobStatus failed = result(client.list(json("{'state': 'failed'}"))).jobs().get(0);
    assertThat(result(client.list(JsonObject.of("target", failed.target()))).jobs())
        .map(JobStatus::id)
        .contains(failed.id());
    assertThat(result(client.job(failed.id())).toJson().getString("id")).isEqualTo(failed.id());
    assertThat(result(client.stats()).getInteger("failed")).isPositive();
    assertThat(result(client.retryNow(json("{'all': true}")))).isPositive();
    assertThat(result(client.redriveAll(JsonObject.of("id", failed.id())))).isOne();
    assertThat(result(client.delete(json("{'all': true}")))).isEqualTo(all.size());
  }
}
