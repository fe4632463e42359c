package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonObject;
import io.vertx.spi.cluster.hazelcast.HazelcastClusterManager;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.support.Await;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.UUID;
import org.junit.jupiter.api.Test;

/** An abort that comes from a node with no verticle, and has to wait for another node's store. */
@Slow
class ClusterAbortTest extends ServiceRig {
  @Override
  Store store() {
    return Store.POSTGRES;
  }

  @Test
  void itIsAnsweredOnlyWhenTheStoreHasIt() throws SQLException {
    String cluster = "test-" + UUID.randomUUID();
    int seed = Servers.closedPort();
    Vertx serving = ClusterNode.join(cluster, seed, seed, HazelcastClusterManager::new).await();
    Vertx calling =
        ClusterNode.join(cluster, Servers.closedPort(), seed, HazelcastClusterManager::new).await();
    try (Connection database = DriverManager.getConnection(Store.jdbcUrl(location()));
        Statement sql = database.createStatement()) {
      result(
          serving.deployVerticle(
              new RetryVerticle(), new DeploymentOptions().setConfig(withStore(new JsonObject()))));
      RetryClient far = RetryClient.create(calling);
      Job job = Job.eventBus("nobody", 1).withId("j").withPolicy(json("{'delay': '10m'}"));
      eventually(() -> Await.settled(far.submit(job)).succeeded());

      database.setAutoCommit(false);
      sql.execute("SELECT * FROM vertx_retry_jobs FOR UPDATE");
      Future<Integer> abort = far.abort("j");
      // Longer than a node that says nothing is waited for.
      result(vertx.timer(2_500));
      assertThat(abort.isComplete()).isFalse();
      database.rollback();
      assertThat(result(abort)).isOne();
      assertThat(result(far.status("j")).state()).isEqualTo(JobStatus.State.ABORTED);
    } finally {
      calling.close().await();
      serving.close().await();
    }
  }

  @Override
  Timings timings() {
    return Timings.USUAL;
  }
}
