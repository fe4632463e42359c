package io.vertxretry.support;

import io.vertxretry.internal.context.Contexts;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Logger;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * Fails any test during which confined state was touched off its context. JUnit finds it by itself.
 */
public final class Confinement implements AfterEachCallback {
  static final String BREACH = "Confined state was touched";

  private static final Logger LOGGER = Logger.getLogger(Contexts.class.getName());
  private static final List<Throwable> BREACHES = new CopyOnWriteArrayList<>();

  static {
    LOGGER.setFilter(entry -> BREACHES.add(entry.getThrown()));
  }

  /** Returns the breaches so far, which then fail no test. */
  public static List<Throwable> take() {
    List<Throwable> breaches = List.copyOf(BREACHES);
    BREACHES.removeAll(breaches);
    return breaches;
  }

  @Override
  public void afterEach(ExtensionContext test) {
    List<Throwable> breaches = take();
    if (!breaches.isEmpty()) {
      throw new AssertionError(BREACH + " off its context", breaches.get(0));
    }
  }
}
