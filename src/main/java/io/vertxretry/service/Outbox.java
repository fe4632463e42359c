package io.vertxretry.service;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertx.sqlclient.SqlClient;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.StoredJob;
import io.vertxretry.service.internal.store.postgres.PgOutbox;
import java.util.UUID;

/**
 * Submits a job inside your own PostgreSQL transaction, so that the job exists exactly if that
 * commits. The database must be the store of a {@link RetryVerticle}, which starts the job within a
 * second of the commit.
 */
public final class Outbox {
  private Outbox() {}

  /**
   * As {@link #submit(SqlClient, Job, String)}, for the verticle at {@value RetryVerticle#ADDRESS}.
   */
  @SuppressWarnings("exports") // The SQL client is optional.
  public static Future<String> submit(SqlClient transaction, Job job) {
    return submit(transaction, job, RetryVerticle.ADDRESS);
  }

  /**
   * Adds the job to the outbox, and gives its id. It is dropped if a status with that id is still
   * kept. A job that the verticle would refuse becomes a failed job that says why.
   *
   * <p>The future fails with {@link IllegalStateException} if no verticle has set the database up,
   * and with {@link IllegalArgumentException} if the id is not valid.
   *
   * @param transaction the connection on which your transaction is open
   * @param address the verticle's address
   */
  @SuppressWarnings("exports")
  public static Future<String> submit(SqlClient transaction, Job job, String address) {
    Check.notNull(transaction, "transaction");
    Check.notBlank(address, "address");
    JsonObject json = Check.notNull(job, "job").toMessage();
    return Futures.attempt(
        () -> {
          Object given = json.remove(Fields.spellingIn(json, "id"));
          String id =
              given == null
                  ? UUID.randomUUID().toString()
                  : Protocol.name(Fields.of(JsonObject.of("id", given), "id"), "id");
          // First, so that a row which is too large to read still fails under its id.
          JsonObject row = new JsonObject().put("id", id).mergeIn(json);
          return PgOutbox.add(transaction, address, new String(StoredJob.encode(row), UTF_8))
              .map(id);
        });
  }
}
