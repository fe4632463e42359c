package io.vertxretry;

import static io.vertxretry.support.Await.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Vertx;
import io.vertxretry.internal.context.ListNode;
import io.vertxretry.internal.scope.VertxState;
import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** Looks inside a Vert.x and its state for what an ended task may have left. */
public final class Leftovers {
  private Leftovers() {}

  /** Waits until there is no timer, task, registry entry or signal subscription. */
  public static void assertNone(Vertx vertx) {
    try {
      eventually(() -> list(vertx).isEmpty());
    } catch (AssertionError some) {
      assertThat(list(vertx)).isEmpty();
    }
  }

  public static int timers(Vertx vertx) {
    return map(vertx, "timeouts").size();
  }

  static int scopes(Vertx vertx) {
    return map(VertxState.of(vertx), "scopes").size();
  }

  static List<String> list(Vertx vertx) {
    List<String> found = new ArrayList<>();
    note(found, "timer", timers(vertx) > 0);
    for (Object scope : map(VertxState.of(vertx), "scopes").values()) {
      note(found, "task", !((ListNode) field(scope, "unalarmed")).isEmpty());
      note(found, "shared timer", !map(scope, "timers").isEmpty());
    }
    for (Object index : map(VertxState.of(vertx), "indexes").values()) {
      synchronized (index) {
        note(found, "name", !map(index, "named").isEmpty());
        note(
            found,
            "subscription",
            map(index, "signals").values().stream().anyMatch(list -> !((ListNode) list).isEmpty()));
      }
    }
    return found;
  }

  private static void note(List<String> found, String what, boolean present) {
    if (present) {
      found.add(what);
    }
  }

  private static Map<?, ?> map(Object owner, String name) {
    return (Map<?, ?>) field(owner, name);
  }

  private static Object field(Object owner, String name) {
    try {
      Field field = owner.getClass().getDeclaredField(name);
      field.setAccessible(true);
      return field.get(owner);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }
}
