package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.support.Await;
import io.vertxretry.support.Daemons;
import io.vertxretry.support.Debian;
import io.vertxretry.support.Postgres;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Needs Debian's postgresql and pgbouncer. */
@Debian
class DebianPostgresTest extends ProcessRig {
  private final Daemons daemons = new Daemons();
  private final String bin = Postgres.INSTALLED + "/bin/";

  @AfterEach
  void stopServers() {
    daemons.close();
  }

  private static String uri(Object servers) {
    return "postgresql://postgres@" + Servers.HOST + ":" + servers + "/postgres";
  }

  private Process postgres(String data, int port, String options) {
    Process server =
        daemons.start(
            bin
                + "postgres -D "
                + data
                + " -h "
                + Servers.HOST
                + " -k "
                + daemons.directory
                + " -p "
                + port
                + options);
    Daemons.awaitSql(uri(port));
    return server;
  }

  private String load(String store, Runnable fault) {
    Traffic traffic = new Traffic(vertx);
    traffic.nodes.addAll(List.of(start(traffic.config(store)), start(traffic.config(store))));
    long flow = traffic.flow(4, 3000);
    eventually(() -> traffic.acknowledged.size() >= 1500);
    fault.run();
    eventually(() -> traffic.acknowledged.size() >= 3000);
    vertx.cancelTimer(flow);
    return traffic.check(traffic.nodes.get(0), processes);
  }

  private String pooler(String mode) throws IOException {
    int server = Servers.closedPort();
    daemons.run(bin + "initdb -A trust -U postgres data");
    postgres("data", server, "");
    int port = Servers.closedPort();
    Files.writeString(
        daemons.directory.resolve("pool.ini"),
        "[databases]\npostgres = host=%s port=%d user=postgres\n[pgbouncer]\nlisten_addr = %s\nlisten_port = %d\nunix_socket_dir =\nauth_type = any\nignore_startup_parameters = extra_float_digits\npool_mode = %s\n"
            .formatted(Servers.HOST, server, Servers.HOST, port, mode));
    daemons.start("/usr/sbin/pgbouncer pool.ini");
    Daemons.awaitSql(uri(port));
    return uri(port);
  }

  @Test
  void pgBouncerInSessionModeWorksUnderLoad() throws IOException {
    System.out.println("Session mode: " + load(pooler("session"), () -> {}));
  }

  @Test
  void pgBouncerInTransactionModeIsRefused() throws IOException {
    assertThat(
            failure(
                deploy(
                    vertx,
                    JsonObject.of("store", pooler("transaction")),
                    new RetryVerticleOptions())))
        .hasMessageContaining("session mode");
  }

  private Process replicate(int primary, int standby, List<Process> standbys) {
    daemons.run(bin + "initdb -A trust -U postgres primary");
    Process first =
        postgres("primary", primary, " -c synchronous_standby_names=* -c synchronous_commit=local");
    daemons.run(
        bin
            + "pg_basebackup -R -c fast -U postgres -h "
            + Servers.HOST
            + " -p "
            + primary
            + " -D standby");
    standbys.add(postgres("standby", standby, ""));
    return first;
  }

  @Test
  void aPromotedStandbyHasEveryAcknowledgedJobAndAbort() {
    int primary = Servers.closedPort();
    int standby = Servers.closedPort();
    Process first = replicate(primary, standby, new ArrayList<>());
    System.out.println(
        "Failover: "
            + load(
                uri(standby + "," + Servers.HOST + ":" + primary)
                    + "?target_session_attrs=read-write&keepalives=1",
                () -> {
                  Daemons.kill(first);
                  daemons.run(bin + "pg_ctl promote -D standby");
                }));
  }

  @Test
  void anAbortIsRefusedUntilItIsReplicated() {
    int primary = Servers.closedPort();
    int standby = Servers.closedPort();
    List<Process> standbys = new ArrayList<>();
    replicate(primary, standby, standbys);
    deploy(JsonObject.of("store", uri(primary)));
    result(client.submit(Job.eventBus("t", 1).withId("a").withPolicy(json("{'delay': '10m'}"))));
    eventually(
        () ->
            Store.sql(uri(standby), "SELECT 1 FROM vertx_retry_jobs WHERE owner IS NULL").size()
                == 1);
    Daemons.kill(standbys.get(0));
    for (int i = 0; i < 3; i++) {
      refusal(client.abort("a"), 503);
    }
    postgres("standby", standby, "");
    eventually(() -> Await.settled(client.abort("a")).succeeded());
    eventually(
        () -> Store.sql(uri(standby), "SELECT state FROM vertx_retry_jobs").contains("aborted"));
  }

  @Override
  Timings timings() {
    return Timings.USUAL;
  }
}
