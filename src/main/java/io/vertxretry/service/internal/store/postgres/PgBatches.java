package io.vertxretry.service.internal.store.postgres;

import io.vertx.core.buffer.Buffer;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobEnding;
import io.vertxretry.service.internal.store.JobRow;
import io.vertxretry.service.internal.store.JobUpdate;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.store.StoredText;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Turns a batch into a statement's values: some that lead, and then an array for each column. */
final class PgBatches {
  private static final List<IntFunction<Object[]>> NEW_JOB =
      List.of(
          String[]::new,
          String[]::new,
          String[]::new,
          Buffer[]::new,
          Buffer[]::new,
          Long[]::new,
          Long[]::new,
          Boolean[]::new,
          Boolean[]::new);
  private static final List<IntFunction<Object[]>> UPDATE =
      List.of(
          String[]::new,
          Long[]::new,
          String[]::new,
          Long[]::new,
          Long[]::new,
          Long[]::new,
          Long[]::new,
          String[]::new,
          Long[]::new,
          Long[]::new,
          Long[]::new,
          Long[]::new,
          Long[]::new,
          Buffer[]::new,
          Long[]::new,
          String[]::new);
  private static final List<IntFunction<Object[]>> CLAIM =
      List.of(String[]::new, Long[]::new, Long[]::new);

  private PgBatches() {}

  static Long[] serials(Collection<Long> serials) {
    return serials.toArray(Long[]::new);
  }

  static Object[] newJobs(long service, long owner, List<NewJob> jobs) {
    return batch(
        List.of(service, owner),
        NEW_JOB,
        jobs,
        job ->
            Arrays.asList(
                StoredText.encode(job.id()),
                StoredText.encodeOrNull(job.labels().group()),
                StoredText.encode(job.target()),
                job.labels().encode(),
                job.json(),
                job.weight(),
                job.deadlineMillis(),
                job.held(),
                job.replacesEnded()));
  }

  static Object[] updates(long owner, List<JobUpdate> updates) {
    return batch(
        List.of(owner),
        UPDATE,
        updates,
        update -> {
          JobEnding ending = update.ending();
          List<@Nullable Object> values = new ArrayList<>(JobRow.valuesOf(update));
          Collections.addAll(
              values,
              update.serial(),
              update.progress().dueInMillis(),
              update.releasedForMillis(),
              ending == null ? null : ending.result(),
              ending == null ? null : ending.keepMillis(),
              update.history().isEmpty()
                  ? null
                  : StoredText.encodeLines(update.history()).stripTrailing());
          return values;
        });
  }

  static Object[] claims(
      long service, long owner, long horizonMillis, List<DurableStore.Claim> claims) {
    return batch(
        List.of(service, owner, horizonMillis),
        CLAIM,
        claims,
        claim ->
            Arrays.asList(StoredText.encode(claim.target()), (long) claim.count(), claim.weight()));
  }

  private static <T> Object[] batch(
      List<Long> leading,
      List<IntFunction<Object[]>> types,
      List<T> rows,
      Function<T, List<@Nullable Object>> columns) {
    List<@Nullable Object[]> arrays = types.stream().map(type -> type.apply(rows.size())).toList();
    for (int row = 0; row < rows.size(); row++) {
      List<@Nullable Object> values = columns.apply(rows.get(row));
      for (int column = 0; column < values.size(); column++) {
        Object value = values.get(column);
        arrays.get(column)[row] = value instanceof byte[] bytes ? Buffer.buffer(bytes) : value;
      }
    }
    return Stream.concat(leading.stream(), arrays.stream()).toArray();
  }
}
