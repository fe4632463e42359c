/** The store in PostgreSQL. Only this package needs vertx-pg-client. Not exported. */
@NullMarked
package io.vertxretry.service.internal.store.postgres;

import org.jspecify.annotations.NullMarked;
