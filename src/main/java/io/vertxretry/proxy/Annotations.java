package io.vertxretry.proxy;

import io.vertx.core.Future;
import io.vertxretry.internal.input.Warnings;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Finds the {@link Retryable} that governs a method. */
final class Annotations {
  private final Class<?> type;
  private final Class<?> targetClass;
  private final Signatures signatures;

  Annotations(Class<?> type, Class<?> targetClass) {
    this.type = type;
    this.targetClass = targetClass;
    this.signatures = new Signatures(targetClass);
  }

  static boolean isAsync(Method method) {
    Class<?> returned = method.getReturnType();
    return returned == Future.class
        || returned == CompletionStage.class
        || returned == CompletableFuture.class;
  }

  @Nullable Retryable nearest(Method method) {
    List<AnnotatedElement> places = new ArrayList<>();
    for (Class<?> c = targetClass; c != null; c = c.getSuperclass()) {
      declarations(c, method).forEach(places::add);
    }
    List<Class<?>> interfaces = interfacesOf(type);
    List<Method> declarations =
        interfaces.stream().flatMap(own -> declarations(own, method)).toList();
    places.addAll(declarations);
    if (isAsync(method)) {
      places.add(targetClass);
      declarations.forEach(declaration -> places.add(declaration.getDeclaringClass()));
      // Then those that only inherit the method.
      interfaces.stream()
          .filter(own -> Stream.of(own.getMethods()).anyMatch(m -> signatures.sameCall(m, method)))
          .forEach(places::add);
    }
    return places.stream().map(Annotations::on).filter(Objects::nonNull).findFirst().orElse(null);
  }

  /**
   * Returns the one on the element itself, or else the nearest on its annotations, which may
   * annotate each other.
   */
  private static @Nullable Retryable on(AnnotatedElement element) {
    List<AnnotatedElement> places = new ArrayList<>(List.of(element));
    for (int i = 0; i < places.size(); i++) {
      for (java.lang.annotation.Annotation annotation : places.get(i).getAnnotations()) {
        if (annotation instanceof Retryable found) {
          return found;
        }
        if (!places.contains(annotation.annotationType())) {
          places.add(annotation.annotationType());
        }
      }
    }
    return null;
  }

  private Stream<Method> declarations(Class<?> type, Method method) {
    return Stream.of(type.getDeclaredMethods()).filter(own -> signatures.sameCall(own, method));
  }

  /** Returns the interface and all that it extends, nearest first. */
  private static List<Class<?>> interfacesOf(Class<?> type) {
    List<Class<?>> all = new ArrayList<>(List.of(type));
    for (int i = 0; i < all.size(); i++) {
      all.addAll(List.of(all.get(i).getInterfaces()));
    }
    return all;
  }

  /** Refuses an annotation on a method that could never be retried, whoever were to call it. */
  void refuseUnreachable() {
    List<Method> methods = new ArrayList<>(List.of(type.getDeclaredMethods()));
    for (Class<?> c = targetClass; c != null; c = c.getSuperclass()) {
      methods.addAll(List.of(c.getDeclaredMethods()));
    }
    for (Method method : methods) {
      int modifiers = method.getModifiers();
      if (on(method) != null && (Modifier.isStatic(modifiers) || !Modifier.isPublic(modifiers))) {
        throw refusal(method, "a proxy cannot reach a method that is static or not public");
      }
      if (on(method) != null
          && !method.isBridge()
          && !Future.class.isAssignableFrom(method.getReturnType())
          && !CompletionStage.class.isAssignableFrom(method.getReturnType())) {
        throw notAsync(method);
      }
    }
  }

  static IllegalArgumentException notAsync(Method method) {
    return refusal(
        method,
        "it must return Future or CompletionStage, but returns "
            + method.getReturnType().getSimpleName());
  }

  static IllegalArgumentException refusal(Method method, @Nullable String problem) {
    return new IllegalArgumentException(describe(method) + ": " + problem);
  }

  static String describe(Method method) {
    return "@Retryable on " + method.getDeclaringClass().getSimpleName() + "." + method.getName();
  }

  /** Warns of each annotation that this proxy passes over, though another proxy may use it. */
  void warnOfUnused(List<Method> retried) {
    List<Method> unused =
        signatures
            .declared()
            .filter(method -> on(method) != null)
            .filter(method -> retried.stream().noneMatch(call -> signatures.sameCall(call, method)))
            .toList();
    for (Method method : unused) {
      Warnings.log(
          describe(method)
              + " has no effect on a proxy of "
              + type.getName()
              + ", which does not have that method or inherit its annotation");
    }
    if (retried.isEmpty() && unused.isEmpty()) {
      Warnings.log(
          "The proxy of "
              + type.getName()
              + " retries nothing: no method that returns a Future or a CompletionStage has @Retryable");
    }
  }
}
