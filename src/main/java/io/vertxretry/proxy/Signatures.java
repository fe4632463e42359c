package io.vertxretry.proxy;

import java.lang.reflect.GenericArrayType;
import java.lang.reflect.Method;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Tells which methods of a target's supertypes are one and the same call. {@code save(T)} of {@code
 * Base<T>} and {@code save(String)} of a subtype of {@code Base<String>} are.
 */
final class Signatures {
  private final Map<Type, Type> bindings = new HashMap<>();
  private final Set<Class<?>> types = new LinkedHashSet<>();

  Signatures(Class<?> targetClass) {
    visit(targetClass);
  }

  private void visit(@Nullable Type type) {
    if (type instanceof ParameterizedType generic) {
      Type[] variables = erase(generic).getTypeParameters();
      Type[] arguments = generic.getActualTypeArguments();
      for (int i = 0; i < variables.length; i++) {
        // Erased now, while the subtype's variables are bound and before any can refer to itself.
        bindings.putIfAbsent(variables[i], erase(arguments[i]));
      }
    }
    if (type != null && types.add(erase(type))) {
      visit(erase(type).getGenericSuperclass());
      Stream.of(erase(type).getGenericInterfaces()).forEach(this::visit);
    }
  }

  private Class<?> erase(Type type) {
    if (type instanceof ParameterizedType generic) {
      return (Class<?>) generic.getRawType();
    }
    if (type instanceof GenericArrayType array) {
      return erase(array.getGenericComponentType()).arrayType();
    }
    if (type instanceof TypeVariable<?> variable) {
      return erase(bindings.getOrDefault(variable, variable.getBounds()[0]));
    }
    return type instanceof Class<?> plain ? plain : Object.class;
  }

  /** Returns every method that the target's class and its supertypes declare in their source. */
  Stream<Method> declared() {
    return types.stream()
        .flatMap(type -> Stream.of(type.getDeclaredMethods()))
        .filter(method -> !method.isBridge());
  }

  boolean sameCall(Method a, Method b) {
    return a.getName().equals(b.getName())
        && (sameErasure(a, b) || parameters(a).equals(parameters(b)));
  }

  private static boolean sameErasure(Method a, Method b) {
    return a.getName().equals(b.getName())
        && Arrays.equals(a.getParameterTypes(), b.getParameterTypes());
  }

  private List<Class<?>> parameters(Method method) {
    // A bridge has no generic signature, but the method that it overrides has.
    Method source =
        method.isBridge()
            ? declared().filter(own -> sameErasure(own, method)).findFirst().orElse(method)
            : method;
    return Stream.of(source.getGenericParameterTypes()).<Class<?>>map(this::erase).toList();
  }
}
