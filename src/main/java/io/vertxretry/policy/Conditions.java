package io.vertxretry.policy;

import io.vertxretry.internal.input.Causes;
import io.vertxretry.internal.input.Check;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;

/**
 * Ready-made conditions for {@link RetryPolicy#retryIf(Predicate)}. Each looks at the error and at
 * all its causes, and may be combined with {@code and}, {@code or} and {@code negate}.
 */
public final class Conditions {
  private static final Property CODE =
      new Property(
          List.of(
              "getCode",
              "code",
              "failureCode",
              "getErrorCode",
              "errorCode",
              "getSQLState",
              "getSqlState",
              "statusCode",
              "getStatusCode",
              "failureType",
              "actualStatus"),
          "code");

  /** Keeps the look-ups of {@code prop}, which is often called anew for each task. */
  private static final Map<String, Property> FLAGS = new ConcurrentHashMap<>();

  private Conditions() {}

  /** Accepts every error. */
  public static Predicate<Throwable> always() {
    return error -> true;
  }

  /**
   * Accepts a transient failure: a connection that is refused, lost or reset; a host that does not
   * resolve; a full pool; a timeout; the bus's {@code NO_HANDLERS} and {@code TIMEOUT}; the SQL
   * states of a lost connection, a deadlock, a serialization failure, and a server that is
   * stopping, starting or full; Redis loading or disconnected; gRPC's {@code UNAVAILABLE}; and an
   * HTTP status that may be retried. It is false for what it does not know.
   *
   * <p><b>It says nothing of whether the work is safe to repeat.</b> After a timeout or a lost
   * connection, the work may have been done.
   */
  public static Predicate<Throwable> isTransient() {
    return TransientErrors::test;
  }

  /**
   * Accepts an instance of any of the types.
   *
   * @throws IllegalArgumentException if no type is given
   */
  @SafeVarargs
  public static Predicate<Throwable> is(Class<? extends Throwable>... types) {
    List<Class<?>> wanted = new ArrayList<>();
    for (Class<?> type : types) {
      wanted.add(Check.notNull(type, "types[" + wanted.size() + "]"));
    }
    Check.atLeast(1, wanted.size(), "the number of types");
    return anyCause(error -> wanted.stream().anyMatch(type -> type.isInstance(error)));
  }

  /**
   * Accepts an error with this code, as text, a number or the name of an enum constant. The code is
   * read from a public {@code getCode()}, {@code code()}, {@code failureCode()}, {@code
   * getErrorCode()}, {@code errorCode()}, {@code getStatusCode()}, {@code statusCode()}, {@code
   * failureType()}, {@code actualStatus()}, SQL state or {@code code} field.
   *
   * @throws IllegalArgumentException if the code is blank
   */
  public static Predicate<Throwable> code(String code) {
    Check.notBlank(code, "code");
    return anyCause(
        error ->
            CODE.anyValue(
                error,
                value ->
                    code.equals(
                        value instanceof Enum<?> constant ? constant.name() : value.toString())));
  }

  /** Accepts an error with this code, as {@link #code(String)} does. */
  public static Predicate<Throwable> code(int code) {
    return code(Integer.toString(code));
  }

  /**
   * Accepts an error with a true flag. For "retryable" that is a public {@code isRetryable()},
   * {@code getRetryable()}, {@code retryable()} or field of that name.
   *
   * @throws IllegalArgumentException if the name is blank
   */
  public static Predicate<Throwable> prop(String name) {
    Property flag = FLAGS.computeIfAbsent(Check.notBlank(name, "name"), Conditions::flag);
    return anyCause(error -> flag.anyValue(error, Boolean.TRUE::equals));
  }

  private static Property flag(String name) {
    String capitalized = Character.toUpperCase(name.charAt(0)) + name.substring(1);
    return new Property(List.of("is" + capitalized, "get" + capitalized, name), name);
  }

  private static Predicate<Throwable> anyCause(Predicate<Throwable> test) {
    return error -> Causes.any(error, test);
  }
}
