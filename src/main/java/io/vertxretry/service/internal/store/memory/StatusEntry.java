package io.vertxretry.service.internal.store.memory;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.WaitReason;
import io.vertxretry.service.internal.store.JobHeader;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.store.StoredText;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A status as a value of the shared map: one line for each part, and then one for each error. */
final class StatusEntry {
  /** That of a job which has yet to make an attempt. */
  static final String NEW =
      encode(
          JobRecord.of(new JobHeader(0, "", JobLabels.NONE, "", 0), JobProgress.NONE, null), null);

  private StatusEntry() {}

  static boolean isShort(byte @Nullable [] result) {
    return result == null || result.length <= JobRecord.SHORT_RESULT;
  }

  static String encode(JobRecord status, byte @Nullable [] result) {
    Refusal failure = status.failure();
    return status.state().word()
        + '\n'
        + status.attempts()
        + '\n'
        + (failure == null ? 0 : failure.code())
        + '\n'
        + (failure == null ? status.nextAttemptAt() : StoredText.encode(failure.text()))
        + '\n'
        + status.resultDropped()
        + '\n'
        + (result == null ? 0 : result.length)
        + '\n'
        + (result != null && isShort(result)
            ? StoredText.encode(new String(result, ISO_8859_1))
            : "")
        + '\n'
        + StoredText.encodeLines(status.errors());
  }

  static JobRecord decode(JobHeader header, String entry) {
    List<String> lines = StoredText.decodeLines(entry);
    int code = Integer.parseInt(lines.get(2));
    return new JobRecord(
        header,
        JobState.of(lines.get(0)),
        Integer.parseInt(lines.get(1)),
        lines.subList(7, lines.size()),
        code != 0 || lines.get(3).isEmpty() ? 0 : Long.parseLong(lines.get(3)),
        WaitReason.RETRY,
        code == 0 ? null : new Refusal(code, lines.get(3)),
        Long.parseLong(lines.get(5)),
        lines.get(6).isEmpty() ? null : lines.get(6).getBytes(ISO_8859_1),
        Boolean.parseBoolean(lines.get(4)));
  }
}
