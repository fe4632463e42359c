package io.vertxretry.policy;

import io.vertxretry.internal.input.Warnings;
import java.lang.reflect.AccessibleObject;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A value that errors expose under one of several names, looked up once for each class. */
final class Property extends ClassValue<List<Member>> {
  private static final ClassValue<AtomicBoolean> WARNED =
      new ClassValue<>() {
        @Override
        protected AtomicBoolean computeValue(Class<?> type) {
          return new AtomicBoolean();
        }
      };

  private final List<String> methodNames;
  private final String fieldName;

  Property(List<String> methodNames, String fieldName) {
    this.methodNames = methodNames;
    this.fieldName = fieldName;
  }

  boolean anyValue(Throwable error, Predicate<Object> test) {
    for (Member member : get(error.getClass())) {
      Object value = read(member, error);
      if (value != null && test.test(value)) {
        return true;
      }
    }
    return false;
  }

  private static @Nullable Object read(Member member, Throwable error) {
    try {
      return member instanceof Method method ? method.invoke(error) : ((Field) member).get(error);
    } catch (ReflectiveOperationException broken) {
      // A broken accessor must not replace the error that it was asked about.
      return null;
    }
  }

  @Override
  protected List<Member> computeValue(Class<?> type) {
    // Supertypes too: a class that its module hides may override a method of one that it exports.
    List<Class<?>> types = new ArrayList<>();
    for (Class<?> c = type; c != null; c = c.getSuperclass()) {
      types.add(c);
      types.addAll(List.of(c.getInterfaces()));
    }
    Stream<Member> methods =
        types.stream()
            .flatMap(c -> Stream.of(c.getMethods()))
            .filter(
                method -> method.getParameterCount() == 0 && methodNames.contains(method.getName()))
            .map(Member.class::cast);
    Stream<Field> fields =
        Stream.of(type.getFields()).filter(field -> field.getName().equals(fieldName));
    List<Member> found = Stream.concat(methods, fields).distinct().toList();
    List<Member> readable =
        found.stream().filter(member -> ((AccessibleObject) member).trySetAccessible()).toList();
    found.stream()
        .filter(
            member ->
                readable.stream().noneMatch(other -> other.getName().equals(member.getName())))
        .findFirst()
        .ifPresent(hidden -> warn(type, hidden));
    return readable;
  }

  private static void warn(Class<?> type, Member hidden) {
    if (!WARNED.get(type).getAndSet(true)) {
      Class<?> owner = hidden.getDeclaringClass();
      Module ours = Property.class.getModule();
      String verb = Modifier.isPublic(owner.getModifiers()) ? "exports" : "opens";
      Warnings.log(
          "Conditions cannot read "
              + owner.getName()
              + "."
              + hidden.getName()
              + ", so it never matches. Add \""
              + verb
              + " "
              + owner.getPackageName()
              + ";\" to its module-info.java, or run with --add-"
              + verb
              + " "
              + owner.getModule().getName()
              + "/"
              + owner.getPackageName()
              + "="
              + (ours.isNamed() ? ours.getName() : "ALL-UNNAMED"));
    }
  }
}
