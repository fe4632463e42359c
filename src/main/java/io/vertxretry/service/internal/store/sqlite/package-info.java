/** The store in a SQLite file. Not exported. */
@NullMarked
package io.vertxretry.service.internal.store.sqlite;

import org.jspecify.annotations.NullMarked;
