package io.vertxretry.service.internal.protocol;

import io.vertxretry.internal.input.Fields;
import java.time.Duration;
import java.util.Locale;

/** What the verticle and its client must agree on. */
public final class Protocol {
  public static final String ADDRESS = "vertx.retry";
  public static final String ADMIN_SUFFIX = ".admin";

  /** Marks a job's request to an address that may be another service's admin address. */
  public static final String FROM_JOB_HEADER = "vertx-retry-job";

  public static final Duration DEFAULT_MAX_DEADLINE = Duration.ofHours(1);
  public static final String SHUTTING_DOWN = "the retry service is shutting down";

  /** Ends the 503 that answers {@code run} for a job that goes on elsewhere. */
  public static final String GOES_ON = " is stored and goes on: ask for its status";

  /** The header of a reply from a service whose jobs outlive its nodes. */
  public static final String STORED_HEADER = "vertx-retry-stored";

  private static final int LONGEST_NAME = 256;

  private Protocol() {}

  public static String word(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT);
  }

  /** Reads an id, a group or an address. */
  public static String name(Fields fields, String key) {
    String name = fields.exactText(key);
    if (name.length() > LONGEST_NAME) {
      throw fields.refusal(key, "have at most " + LONGEST_NAME + " characters");
    }
    return name;
  }
}
