package io.vertxretry.service.internal.protocol;

import io.vertxretry.internal.input.Check;

/** A failure of the protocol, as it goes on the bus. Its message is safe to show. */
public final class Refusal extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public static final int MALFORMED = 400;
  public static final int NOT_ALLOWED = 403;
  public static final int UNKNOWN_ID = 404;
  public static final int CONFLICT = 409;
  public static final int TOO_LARGE = 413;
  public static final int TOO_MANY = 429;
  public static final int ABORTED = 499;
  public static final int INTERNAL = 500;
  public static final int GAVE_UP = 502;
  public static final int UNAVAILABLE = 503;
  public static final int DEADLINE = 504;

  private final int code;

  public Refusal(int code, String message) {
    super(message, null, false, false);
    this.code = code;
  }

  public static Refusal tooLarge(String field, String limit) {
    return new Refusal(TOO_LARGE, field + " is larger than " + limit);
  }

  public static Refusal overMaxBodyBytes(String field, int maxBytes) {
    return tooLarge(field, "maxBodyBytes (" + maxBytes + ")");
  }

  public static Refusal unknownId(String id) {
    return new Refusal(UNKNOWN_ID, "id " + Check.show(id) + " is unknown");
  }

  public static Refusal alreadyRunning(String id) {
    return new Refusal(CONFLICT, "id " + Check.show(id) + " is already running");
  }

  public static Refusal maxJobsReached(int maxJobs) {
    return new Refusal(TOO_MANY, "maxJobs (" + maxJobs + ") jobs are running");
  }

  public static boolean isForbidden(Throwable error) {
    return error instanceof Refusal refusal && refusal.code == NOT_ALLOWED;
  }

  public int code() {
    return code;
  }

  public String text() {
    return String.valueOf(getMessage());
  }
}
