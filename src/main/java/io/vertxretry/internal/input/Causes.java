package io.vertxretry.internal.input;

import static java.util.Objects.requireNonNullElse;

import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Set;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Walks an error and its causes, which may form a ring. */
public final class Causes {
  private Causes() {}

  /** Tells whether the error or one of its causes passes the test. */
  public static boolean any(Throwable error, Predicate<Throwable> test) {
    return first(error, cause -> test.test(cause) ? cause : null) != null;
  }

  /** Returns the first answer that is not null, from the outermost error inwards. */
  public static <T> @Nullable T first(Throwable error, Function<Throwable, @Nullable T> question) {
    if (error.getCause() == null) {
      return question.apply(error);
    }
    Set<Throwable> seen = Collections.newSetFromMap(new IdentityHashMap<>(4));
    for (Throwable cause = error; cause != null && seen.add(cause); cause = cause.getCause()) {
      T answer = question.apply(cause);
      if (answer != null) {
        return answer;
      }
    }
    return null;
  }

  /** Takes an error out of the wrappers that only carry it from a stage or another thread. */
  public static Throwable unwrap(Throwable error) {
    return requireNonNullElse(first(error, cause -> isWrapper(cause) ? null : cause), error);
  }

  private static boolean isWrapper(Throwable error) {
    return (error instanceof CompletionException || error instanceof ExecutionException)
        && error.getCause() != null;
  }
}
