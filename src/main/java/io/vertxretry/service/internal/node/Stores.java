package io.vertxretry.service.internal.node;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.config.StoreLocation;
import io.vertxretry.service.internal.store.JobStore;
import io.vertxretry.service.internal.store.memory.KeptStatuses;
import io.vertxretry.service.internal.store.memory.MemoryStore;
import io.vertxretry.service.internal.store.postgres.PostgresStore;
import io.vertxretry.service.internal.store.sqlite.SqliteStore;

/**
 * Opens the store that a config names. No driver's class is loaded before it is known to be there.
 */
public final class Stores {
  private Stores() {}

  public static Future<JobStore> open(Context context, ServiceConfig config, KeptStatuses kept) {
    StoreLocation store = config.store();
    return Futures.attempt(
            () ->
                switch (store.kind()) {
                  case MEMORY -> MemoryStore.open(context.owner(), config, kept);
                  case SQLITE -> {
                    require("org.sqlite.JDBC", "org.xerial:sqlite-jdbc", "org.xerial.sqlitejdbc");
                    yield SqliteStore.open(context, config).map(JobStore.class::cast);
                  }
                  case POSTGRESQL -> {
                    require(
                        "io.vertx.pgclient.PgBuilder",
                        "io.vertx:vertx-pg-client",
                        "io.vertx.sql.client.pg,com.ongres.scram.client");
                    yield PostgresStore.open(context, config).map(JobStore.class::cast);
                  }
                })
        .recover(error -> Future.failedFuture(cannotOpen(store, describe(error))));
  }

  private static IllegalStateException cannotOpen(StoreLocation store, String why) {
    return new IllegalStateException(
        "store "
            + store
            + " cannot be opened: "
            + why
            + (why.contains("password") ? store.passwordAdvice() : ""));
  }

  private static String describe(Throwable error) {
    if (Stores.class.getModule().isNamed()
        && String.valueOf(error.getMessage()).contains("scram-client")) {
      return "run with --add-modules com.ongres.scram.client, which its password needs";
    }
    // These give only the path.
    return error instanceof java.nio.file.FileSystemException || error.getMessage() == null
        ? error.toString()
        : error.getMessage();
  }

  private static void require(String className, String coordinates, String modules) {
    try {
      Class.forName(className);
    } catch (ClassNotFoundException missing) {
      throw new IllegalStateException(
          "its driver is missing. Add the dependency "
              + coordinates
              + (Stores.class.getModule().isNamed()
                  ? ", and run with --add-modules " + modules
                  : ", and do not minimize a shaded jar"),
          missing);
    }
  }
}
