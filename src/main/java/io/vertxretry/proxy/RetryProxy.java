package io.vertxretry.proxy;

import io.vertxretry.Retry;
import io.vertxretry.internal.input.Check;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Proxy;
import java.util.HashMap;
import java.util.Map;

/**
 * Applies {@link Retryable} annotations. Only calls made through the proxy are retried: a call that
 * the target makes on {@code this} bypasses it.
 */
public final class RetryProxy {
  private RetryProxy() {}

  /**
   * Returns a proxy that passes every call to the target, and retries the annotated ones. An
   * annotation that can have no effect on it is logged as a warning.
   *
   * @throws IllegalArgumentException naming the method, if an annotation has a bad value or stands
   *     on a method that cannot be retried; or if the type is not an interface of the target
   */
  public static <I> I create(Retry retry, Class<I> type, I target) {
    Check.notNull(retry, "retry");
    Check.notNull(target, "target");
    if (!Check.notNull(type, "type").isInterface() || !type.isInstance(target)) {
      throw Check.refusal("type", "be an interface that the target implements", type.getName());
    }
    Annotations annotations = new Annotations(type, target.getClass());
    annotations.refuseUnreachable();
    Map<Method, Call> calls = new HashMap<>();
    for (Method method : type.getMethods()) {
      if (!Modifier.isStatic(method.getModifiers())) {
        calls.put(method, Call.of(retry, method, annotations.nearest(method), target));
      }
    }
    annotations.warnOfUnused(
        calls.values().stream().filter(call -> call.retry() != null).map(Call::method).toList());
    InvocationHandler handler =
        (proxy, method, arguments) -> {
          Call call = calls.get(method);
          if (call != null) {
            return call.invoke(arguments);
          }
          return switch (method.getName()) {
            case "equals" -> proxy == arguments[0];
            case "hashCode" -> System.identityHashCode(proxy);
            default -> target.toString();
          };
        };
    return type.cast(Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, handler));
  }
}
