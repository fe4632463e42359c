package io.vertxretry.service.internal.target;

import java.util.List;

/** What a job calls. {@link JobRequest} reads each kind from its own key. */
public sealed interface Target permits BusTarget, HttpTarget {
  /** Tells whether a {@link #name} is that of a host, which {@code maxPerTarget} bounds. */
  static boolean isHost(String name) {
    return name.startsWith(HttpTarget.PREFIX);
  }

  /** Names the host or the address, each of which has a budget and a backlog of its own. */
  String name();

  /** Returns the texts that no error may repeat. */
  List<String> secrets();

  /** Returns the memory that it takes beyond the job's JSON. */
  long weight();

  /** Tells whether it may be called again when an earlier call may have arrived. */
  boolean isRepeatable();

  Delivery open(Delivery.Means means);
}
