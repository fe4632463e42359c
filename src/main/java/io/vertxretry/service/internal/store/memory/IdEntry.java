package io.vertxretry.service.internal.store.memory;

import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.store.JobHeader;
import io.vertxretry.service.internal.store.StoredText;

/**
 * An id's value in the shared map: {@code serial:owner:startedAt:target:group:ticket}. Release 1.1
 * writes and reads only the first two parts and the last.
 */
record IdEntry(JobHeader header, long owner) {
  String encode() {
    String group = header.labels().group();
    return header.serial()
        + ":"
        + owner
        + ":"
        + header.startedAt()
        + ":"
        + escape(header.target())
        + ":"
        + (group == null ? "" : escape(group))
        + ":"
        + header.labels().ticket();
  }

  private static String escape(String text) {
    return StoredText.encode(text).replace(":", "\\003a");
  }

  static IdEntry decode(String id, Object value) {
    String[] parts = value.toString().split(":", -1);
    boolean isWhole = parts.length > 3;
    String group = isWhole && !parts[4].isEmpty() ? StoredText.decode(parts[4]) : null;
    JobLabels labels =
        new JobLabels(group, null, null, Long.parseLong(parts[parts.length - 1]), false);
    return new IdEntry(
        new JobHeader(
            Long.parseLong(parts[0]),
            id,
            labels,
            isWhole ? StoredText.decode(parts[3]) : "",
            isWhole ? Long.parseLong(parts[2]) : 0),
        Long.parseLong(parts[1]));
  }
}
