package io.vertxretry.service.internal.protocol;

import io.vertx.core.MultiMap;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.ThreadLocalRandom;
import java.util.regex.Pattern;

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

  /**
   * Tells one job from others that have had its id. A job keeps the ticket that it came with, and a
   * {@code status} with a ticket finds only that job.
   */
  public static final String TICKET_HEADER = "vertx-retry-ticket";

  /** The headers that tell a bus consumer which job and attempt it is given. */
  public static final String ID_HEADER = "vertx-retry-id";

  public static final String ATTEMPT_HEADER = "vertx-retry-attempt";

  /**
   * Asks a bulk action to answer within seconds, with a {@code next} to give here if there is more
   * to do.
   */
  public static final String AFTER_HEADER = "vertx-retry-after";

  /** The header of a consumer's reply that puts its job off, for a duration. */
  public static final String DEFER_HEADER = "vertx-retry-defer";

  private static final int LONGEST_NAME = 256;
  private static final Pattern TICKET = Pattern.compile("\\d{1,18}");

  private Protocol() {}

  public static String word(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT);
  }

  /** Percent-encodes the control characters of a text, which a header may not hold. */
  public static String headerValue(String text) {
    String value = text;
    for (int i = text.length() - 1; i >= 0; i--) {
      char c = text.charAt(i);
      if (c < ' ' || c == 0x7f || (c == ' ' && i == 0)) {
        value = value.substring(0, i) + "%%%02X".formatted((int) c) + value.substring(i + 1);
      }
    }
    return value;
  }

  /** Gives 0 for no ticket. */
  public static long ticket(MultiMap headers) {
    String ticket = headers.get(TICKET_HEADER);
    if (ticket != null && !TICKET.matcher(ticket).matches()) {
      throw Check.refusal("the header " + TICKET_HEADER, "have 1 to 18 digits", ticket);
    }
    return ticket == null ? 0 : Long.parseLong(ticket);
  }

  public static JsonObject replyToRun(JsonObject status) {
    JsonObject reply = new JsonObject();
    for (String key : List.of("state", "id", "attempts", "result")) {
      reply.put(key, status.getValue(key));
    }
    return status.containsKey("resultDropped") ? reply.put("resultDropped", true) : reply;
  }

  public static long newTicket() {
    return ThreadLocalRandom.current().nextLong(1, 1_000_000_000_000_000_000L);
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
