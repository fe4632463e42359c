package io.vertxretry.service.internal.protocol;

import io.vertxretry.internal.input.Check;
import org.jspecify.annotations.Nullable;

/** The states of a job. Their words are part of the protocol and of the stored format. */
public enum JobState {
  RUNNING,
  SUCCEEDED,
  FAILED,
  ABORTED;

  private final String word = Protocol.word(this);

  public String word() {
    return word;
  }

  public static JobState of(@Nullable Object word) {
    for (JobState state : values()) {
      if (state.word.equals(word)) {
        return state;
      }
    }
    throw Check.refusal("state", "be running, succeeded, failed or aborted", word);
  }
}
