package io.vertxretry.packaging;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.nio.file.Path;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final String ROOT = "io.vertxretry";
  private static final JavaClasses MAIN =
      new ClassFileImporter().importPath(Path.of("target", "classes"));

  private static String part(JavaClass type) {
    return type.getPackageName().equals(ROOT) ? "core" : type.getPackageName().split("\\.", -1)[2];
  }

  private static Stream<JavaClass> used(JavaClass type) {
    return type.getDirectDependenciesFromSelf().stream()
        .map(dependency -> dependency.getTargetClass().getBaseComponentType());
  }

  @Test
  void packagesUseOnlyThoseBelowThem() {
    Set<String> arrows = new TreeSet<>();
    for (JavaClass type : MAIN) {
      used(type)
          .filter(
              other -> other.getPackageName().startsWith(ROOT) && !part(other).equals(part(type)))
          .forEach(other -> arrows.add(part(type) + " > " + part(other)));
    }
    assertThat(arrows)
        .containsExactlyInAnyOrder(
            "core > policy",
            "proxy > core",
            "proxy > policy",
            "http > core",
            "http > policy",
            "service > http",
            "service > core",
            "service > policy",
            "metrics > core",
            "testing > core");
  }

  @Test
  void oneClassOfCoreAndOneOfHttpTouchVertxsInternals() {
    assertThat(
            MAIN.stream()
                .filter(
                    type ->
                        used(type)
                            .anyMatch(
                                other ->
                                    other
                                        .getName()
                                        .matches("io\\.vertx\\..*\\.(impl|internal)\\..*")))
                .map(type -> type.getName().replaceAll("\\$.*", "")))
        .containsOnly(ROOT + ".Contexts", ROOT + ".http.Interceptor");
  }

  @Test
  void policiesHaveNoTimerOrContextAndOnlyMetricsNeedMicrometer() {
    noClasses()
        .that()
        .resideInAPackage("..policy..")
        .should()
        .dependOnClassesThat()
        .belongToAnyOf(Vertx.class, Context.class)
        .check(MAIN);
    noClasses()
        .that()
        .resideOutsideOfPackage("..metrics")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("io.micrometer..")
        .check(MAIN);
  }
}
