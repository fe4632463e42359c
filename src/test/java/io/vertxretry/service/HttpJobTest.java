package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

@ParameterizedClass
@EnumSource(Store.class)
class HttpJobTest extends ServiceRig {
  @Parameter Store store;

  @Override
  Store store() {
    return store;
  }

  private void allow(Servers... servers) {
    List<String> hosts =
        Stream.of(servers).map(server -> Servers.HOST + ":" + server.port).toList();
    deploy(
        JsonObject.of(
            "allowedHosts",
            new JsonArray(hosts),
            "maxBodyBytes",
            1000,
            "policies",
            JsonObject.of("default", QUICK)));
  }

  private JsonObject response(Job job) {
    return (JsonObject) result(client.run(job)).result();
  }

  @Test
  void aJobIsRetriedWithTheSameRequest() {
    Servers server =
        Servers.start(
            vertx,
            status(503),
            request ->
                request
                    .response()
                    .putHeader("X-One", "1")
                    .putHeader("X-Two", List.<String>of("a", "b"))
                    .end("d\u00f6ne"));
    allow(server);
    String url = server.url("/caf\u00e9?q=a%20b").replace("//", "//us%40er:p+w@");
    JsonObject response =
        response(Job.http(HttpMethod.PUT, url, json("{'n': 1}")).withHeader("User-Agent", "mine"));
    assertThat(response)
        .isEqualTo(
            json(
                "{'status': 200, 'headers': {'X-One': '1', 'X-Two': ['a', 'b'], 'content-length': '5'}, 'body': 'd\u00f6ne'}"));
    assertThat(server.seen)
        .hasSize(2)
        .allSatisfy(
            seen -> {
              assertThat(seen.method() + " " + seen.uri() + " " + seen.body())
                  .isEqualTo("PUT /caf%C3%A9?q=a%20b {\"n\":1}");
              assertThat(seen.headers().getAll("User-Agent")).containsExactly("mine");
              assertThat(seen.headers().get("Content-Type")).isEqualTo("application/json");
              assertThat(seen.headers().get("Authorization")).isEqualTo("Basic dXNAZXI6cCt3");
            });
  }

  @Test
  void whatIsNotTextTravelsAsBase64() {
    Buffer binary = Buffer.buffer(new byte[] {(byte) 0xfb, (byte) 0xff});
    Servers server =
        Servers.start(
            vertx,
            request -> request.response().end(binary),
            request ->
                request
                    .response()
                    .putHeader("Content-Type", "text/plain; charset=ISO-8859-1")
                    .end(binary),
            request -> request.response().setStatusCode(204).end());
    allow(server);
    Job job = Job.http(HttpMethod.POST, server.url(""), binary);
    assertThat(response(job).getMap())
        .containsEntry("bodyBase64", "+/8=")
        .doesNotContainKey("body");
    assertThat(response(job).getString("body")).isEqualTo("\u00fb\u00ff");
    assertThat(response(job).getString("body")).isEmpty();
    assertThat(server.seen).extracting(Servers.Seen::body).containsOnly(binary);
  }

  @ParameterizedTest
  @CsvSource({"GET, 404, 1", "GET, 503, 3", "POST, 503, 1"})
  void aFinalStatusOf400OrMoreFailsTheJob(String method, int status, int attempts) {
    Servers server = Servers.start(vertx, status(status));
    allow(server);
    assertThat(
            refusal(
                client.run(Job.http(HttpMethod.valueOf(method), server.url("/")).withId("a")), 502))
        .hasMessageEndingWith("HTTP status " + status);
    JobStatus kept = result(client.status("a"));
    assertThat(kept.errors()).hasSize(attempts);
    assertThat(((JsonObject) kept.result()).getInteger("status")).isEqualTo(status);
    assertThat(server.seen).hasSize(attempts);
  }

  @Test
  void redirectsAreHeldToTheAllowListAndTakeNoHeaderToAnotherHost() {
    Servers forbidden = Servers.start(vertx, status(200));
    Servers other =
        Servers.start(vertx, status(200), status(302, "Location", forbidden.url("/?token=s3cret")));
    Servers origin =
        Servers.start(
            vertx,
            status(301, "Location", "../moved?x=%26|"),
            status(307, "Location", other.url("/")));
    allow(origin, other);
    Job job = Job.http(HttpMethod.GET, origin.url("/a/b")).withHeader("X-Api-Key", "s3cret");
    assertThat(response(job).getInteger("status")).isEqualTo(200);
    assertThat(origin.seen.get(1).uri() + origin.seen.get(1).headers().get("X-Api-Key"))
        .isEqualTo("/moved?x=%26%7Cs3cret");
    assertThat(other.seen.get(0).headers().contains("X-Api-Key")).isFalse();

    assertThat(refusal(client.run(job), 403))
        .hasMessageContaining("allowedHosts")
        .hasMessageNotContaining("s3cret");
    assertThat(forbidden.seen).isEmpty();
    assertThat(other.seen).hasSize(2);
  }

  @Test
  void aResponseIsCutOffAsItOutgrowsTheLimit() {
    Servers server =
        Servers.start(
            vertx,
            request -> request.response().end("x".repeat(1000)),
            request -> request.response().setChunked(true).write("x".repeat(1001)));
    allow(server);
    Job job = Job.http(HttpMethod.GET, server.url("/"));
    assertThat(response(job).getString("body")).hasSize(1000);
    refusal(client.run(job), 413);
    eventually(() -> server.cutShort.get() == 1);
    assertThat(server.seen).hasSize(2);
  }

  @Test
  void noErrorRepeatsAHeaderCredentialsOrAQuery() {
    String host = Servers.HOST + ":" + Servers.closedPort();
    deploy(JsonObject.of("allowedHosts", host));
    for (String url :
        List.of(
            "http://me:s3cret@" + host + "/?key=s3cret",
            "http://me:s3cret@127.0.0.1:1/?key=s3cret",
            "http://me:s3cret@" + host + "/a b?key=s3cret")) {
      assertThat(
              failure(
                  client.run(
                      Job.http(HttpMethod.GET, url)
                          .withId("a")
                          .withPolicy(QUICK)
                          .withHeader("X-Key", "s3cret"))))
          .hasMessageNotContaining("s3cret");
    }
    assertThat(result(client.status("a")).errors())
        .hasSize(3)
        .noneMatch(error -> error.contains("s3cret"));
  }

  @Test
  void onlyAJobThatIsSafeToRepeatIsHedged() {
    Servers stalling = Servers.start(vertx, Servers.Fault.STALL_BEFORE_HEADERS, status(200));
    Servers slow =
        Servers.start(vertx, request -> vertx.setTimer(200, id -> request.response().end()));
    allow(stalling, slow);
    JsonObject hedged = json("{'hedgingDelay': 50, 'attempts': 2}");
    assertThat(
            result(client.run(Job.http(HttpMethod.GET, stalling.url("/")).withPolicy(hedged)))
                .attempts())
        .isEqualTo(2);
    eventually(() -> stalling.cutShort.get() == 1);
    assertThat(
            result(client.run(Job.http(HttpMethod.POST, slow.url("/")).withPolicy(hedged)))
                .attempts())
        .isOne();
    assertThat(slow.seen).hasSize(1);
  }
}
