package io.vertxretry.service;

import io.vertxretry.service.internal.protocol.Refusal;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The verticle refused a call, or a job did not succeed. {@link #code()} tells which. */
public final class JobException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** The failure codes of the verticle's protocol. */
  public enum Code {
    /** 400: the message is malformed; the text names the field. */
    MALFORMED(Refusal.MALFORMED),
    /** 403: an allow-list refuses the target, a redirect or the notify address. */
    NOT_ALLOWED(Refusal.NOT_ALLOWED),
    /** 404: no job has the id, its status has expired, or its node was lost. */
    UNKNOWN_ID(Refusal.UNKNOWN_ID),
    /** 409: a job with this id is running, or the job to redrive has not failed. */
    ALREADY_RUNNING(Refusal.CONFLICT),
    /** 413: the job, or the response to a GET, is too large. */
    TOO_LARGE(Refusal.TOO_LARGE),
    /** 429: {@code maxJobs} jobs are running, or they fill {@code maxMemoryBytes}. */
    TOO_MANY_JOBS(Refusal.TOO_MANY),
    /** 499: the job was aborted. */
    ABORTED(Refusal.ABORTED),
    /** 500: a fault in the verticle, which has logged it. */
    INTERNAL(Refusal.INTERNAL),
    /** 502: the job gave up. */
    GAVE_UP(Refusal.GAVE_UP),
    /** 503: the verticle is shutting down, or its store is not answering. */
    UNAVAILABLE(Refusal.UNAVAILABLE),
    /** 504: the job could not meet its deadline. */
    DEADLINE(Refusal.DEADLINE);

    private final int number;

    Code(int number) {
      this.number = number;
    }

    /** Returns the failure code as it is sent on the event bus. */
    public int number() {
      return number;
    }
  }

  private final Code code;

  JobException(Code code, String message) {
    super(message, null, true, false);
    this.code = code;
  }

  /** Returns null for a number that is not one of the protocol's. */
  static @Nullable JobException of(int number, String message) {
    return Stream.of(Code.values())
        .filter(code -> code.number == number)
        .findFirst()
        .map(code -> new JobException(code, message))
        .orElse(null);
  }

  /** Returns what went wrong. */
  public Code code() {
    return code;
  }
}
