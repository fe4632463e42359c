package io.vertxretry.service.internal.store;

import io.vertx.core.Future;
import java.util.List;

/** The rows that users' transactions have committed, and that are not jobs yet. */
public interface OutboxTable {
  /** One row. If its text is not {@code whole}, this is the start of it. */
  record Entry(long serial, String text, boolean whole) {}

  /** The oldest rows, and the serial of the newest that there is. */
  record Page(List<Entry> entries, long newest) {}

  /**
   * Gives the oldest rows after a serial: at least one if there is any, and no more than fit in
   * {@code maxBytes}.
   *
   * @param mention leaves out rows whose JSON cannot hold this text. It is empty for all rows
   */
  Future<Page> read(long after, String mention, long maxBytes);

  /**
   * Deletes each row and adds its job, as one step. A row that another node has taken adds nothing.
   * Gives the ids that were in use, whose rows are dropped.
   */
  Future<List<String>> take(List<Long> serials, List<NewJob> jobs);
}
