package io.vertxretry.service.internal.job;

import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.store.JobCounts;

/** What one deployment reports to a metrics registry. It is called on the node's event loop. */
public interface JobMeters {
  JobMeters NONE = new JobMeters() {};

  default void attemptEnded(boolean succeeded) {}

  default void jobEnded(JobState state, long elapsedMillis) {}

  default void refused(int code) {}

  default void counted(JobCounts counts) {}

  default void storeAnswers(boolean isUp) {}

  default void close() {}
}
