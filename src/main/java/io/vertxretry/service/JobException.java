package io.vertxretry.service;

import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The verticle refused a call, or a job did not succeed. {@link #code()} tells which. */
public final class JobException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** The failure codes of the verticle's protocol. */
  public enum Code {
    /** 400: the message is malformed; the text names the field. */
    MALFORMED(400),
    /** 403: an allow-list refuses the target, a redirect or the notify address. */
    NOT_ALLOWED(403),
    /** 404: no job has the id, its status has expired, or its node was lost. */
    UNKNOWN_ID(404),
    /** 409: a job with this id is running. */
    ALREADY_RUNNING(409),
    /** 413: the job or the target's response is too large. */
    TOO_LARGE(413),
    /** 429: {@code maxJobs} jobs are running. */
    TOO_MANY_JOBS(429),
    /** 499: the job was aborted. */
    ABORTED(499),
    /** 500: a fault in the verticle, which has logged it. */
    INTERNAL(500),
    /** 502: the job gave up. */
    GAVE_UP(502),
    /** 503: the verticle is shutting down, or the cluster's shared data is not answering. */
    UNAVAILABLE(503),
    /** 504: the job could not meet its deadline. */
    DEADLINE(504);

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

  static JobException tooLarge(String field, String limit) {
    return new JobException(Code.TOO_LARGE, field + " is larger than " + limit);
  }

  /** Returns what went wrong. */
  public Code code() {
    return code;
  }
}
