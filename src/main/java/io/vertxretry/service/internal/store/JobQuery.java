package io.vertxretry.service.internal.store;

import io.vertxretry.service.internal.protocol.JobState;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Picks jobs. What is null or empty picks any.
 *
 * @param targets as they are stored
 * @param since the earliest start, in milliseconds since the epoch
 * @param until the first start that is too late
 * @param isNewestFirst the order of a list
 * @param isByTime whether that order is of the starts, and not of the serials. The two differ for a
 *     job that was started over
 */
public record JobQuery(
    @Nullable String id,
    @Nullable String group,
    List<String> targets,
    List<JobState> states,
    long since,
    long until,
    boolean isNewestFirst,
    boolean isByTime) {
  public static final JobQuery ALL =
      new JobQuery(null, null, List.of(), List.of(JobState.values()));

  public JobQuery(
      @Nullable String id, @Nullable String group, List<String> targets, List<JobState> states) {
    this(id, group, targets, states, 0, Long.MAX_VALUE, false, false);
  }

  public static JobQuery of(String id) {
    return new JobQuery(id, null, List.of(), ALL.states);
  }

  /** Narrows this to some states, which may leave it none. */
  public JobQuery only(JobState... wanted) {
    return new JobQuery(
        id,
        group,
        targets,
        Stream.of(wanted).filter(states::contains).toList(),
        since,
        until,
        isNewestFirst,
        isByTime);
  }

  /**
   * Returns the query of a list. One group's range of time is in the order of time, which has an
   * index.
   */
  public JobQuery listed(boolean newestFirst) {
    return new JobQuery(
        id,
        group,
        targets,
        states,
        since,
        until,
        newestFirst,
        id == null && group != null && (since > 0 || until < Long.MAX_VALUE));
  }

  /** Returns the query for the page after a job with this start, in the order of time. */
  public JobQuery from(long startedAt) {
    return new JobQuery(
        id,
        group,
        targets,
        states,
        isNewestFirst ? since : startedAt,
        isNewestFirst ? startedAt : until,
        isNewestFirst,
        isByTime);
  }

  /**
   * Returns the SQL for the range and the cursor, given the placeholders. A cursor of 0 is the
   * start.
   */
  public String range(String since, String until, String after) {
    if (isByTime) {
      return isNewestFirst
          ? "(started_at, serial) < (%s, %s) AND started_at >= %s".formatted(until, after, since)
          : "(started_at, serial) > (%s, %s) AND started_at < %s".formatted(since, after, until);
    }
    return "started_at + 0 BETWEEN %s AND CAST(%s AS bigint) - 1 AND serial "
            .formatted(since, until)
        + (isNewestFirst
            ? "< coalesce(nullif(CAST(" + after + " AS bigint), 0), " + Long.MAX_VALUE + ")"
            : "> " + after);
  }

  /** Returns the SQL for the order, after any columns that lead in the index. */
  public String order(String... leading) {
    return Stream.concat(
            Stream.of(leading), isByTime ? Stream.of("started_at", "serial") : Stream.of("serial"))
        .map(column -> isNewestFirst ? column + " DESC" : column)
        .collect(Collectors.joining(", ", " ORDER BY ", ""));
  }

  public Comparator<JobRecord> comparator() {
    Comparator<JobRecord> oldestFirst =
        Comparator.<JobRecord>comparingLong(job -> isByTime ? job.header().startedAt() : 0)
            .thenComparingLong(JobRecord::serial);
    return isNewestFirst ? oldestFirst.reversed() : oldestFirst;
  }
}
