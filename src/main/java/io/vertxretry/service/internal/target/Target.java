package io.vertxretry.service.internal.target;

import io.vertxretry.service.internal.config.AllowList;
import java.util.List;

/** What a job calls. {@link JobRequest} reads each kind from its own key. */
public sealed interface Target permits BusTarget, HttpTarget {
  /** Names the host or the address, as {@link TargetNames} does. */
  String name();

  /** Returns the texts that no error may repeat. */
  List<String> secrets();

  /** Returns the memory that it takes beyond the job's JSON, in bytes. */
  long weight();

  /** Tells whether it may be called again when an earlier call may have arrived. */
  boolean isRepeatable();

  /** Throws a {@link Refusal} unless the allow-list has it. */
  void check(AllowList allowed);
}
