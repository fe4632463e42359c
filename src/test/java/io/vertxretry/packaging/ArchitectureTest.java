package io.vertxretry.packaging;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final String ROOT = "io.vertxretry";
  private static final JavaClasses MAIN =
      new ClassFileImporter().importPath(Path.of("target", "classes"));

  /** Each package, and those that it may use. A package may use only those listed before it. */
  private static final String ARROWS =
      """
      internal.context:
      internal.input:
      internal.abort: internal.context internal.input
      internal.timer: internal.context internal.input
      internal.scope: internal.context internal.abort internal.timer
      internal.spi: internal.abort internal.timer
      internal.transport: internal.input
      policy: internal.input internal.spi internal.transport
      core: internal.context internal.input internal.abort internal.timer internal.scope \
        internal.spi policy
      internal.round: internal.context internal.abort internal.spi core
      metrics: core
      proxy: internal.input internal.spi policy core
      testing: internal.context core
      http.internal.wire: internal.context internal.input internal.transport core
      http.internal.webclient: internal.context internal.input internal.spi core \
        http.internal.wire
      http: internal.context internal.input internal.abort internal.timer internal.spi \
        internal.transport policy core http.internal.wire http.internal.webclient
      service.internal.log:
      service.internal.protocol: internal.input
      service.internal.config: internal.input policy http.internal.wire \
        service.internal.protocol
      service.internal.scheduler: internal.input service.internal.protocol
      service.internal.store: internal.input service.internal.protocol
      service.internal.pace: internal.context internal.input internal.timer service.internal.log \
        service.internal.protocol service.internal.store
      service.internal.lease: internal.context service.internal.log service.internal.protocol \
        service.internal.store
      service.internal.store.memory: internal.context internal.input internal.timer \
        service.internal.protocol service.internal.config service.internal.scheduler \
        service.internal.store
      service.internal.store.postgres: internal.context internal.input service.internal.log \
        service.internal.protocol service.internal.config service.internal.store
      service.internal.store.sqlite: internal.context internal.input service.internal.protocol \
        service.internal.config service.internal.store
      service.internal.target: internal.context internal.input internal.timer policy core \
        http.internal.wire service.internal.log service.internal.protocol \
        service.internal.config service.internal.scheduler service.internal.pace
      service.internal.job: internal.context internal.input internal.abort internal.timer \
        core internal.round service.internal.log service.internal.protocol \
        service.internal.config service.internal.scheduler service.internal.store \
        service.internal.pace service.internal.lease service.internal.target
      service.internal.intake: internal.context internal.input policy core service.internal.log \
        service.internal.protocol service.internal.config service.internal.scheduler \
        service.internal.store service.internal.pace service.internal.lease \
        service.internal.target service.internal.job
      service.internal.actions: internal.context internal.input internal.abort \
        service.internal.log service.internal.protocol service.internal.config \
        service.internal.scheduler service.internal.store service.internal.pace \
        service.internal.lease service.internal.target service.internal.job \
        service.internal.intake
      service.internal.metrics: service.internal.protocol service.internal.store \
        service.internal.job
      service.internal.node: internal.context internal.input internal.abort internal.timer \
        internal.scope core http.internal.wire service.internal.log service.internal.protocol \
        service.internal.config service.internal.scheduler service.internal.store \
        service.internal.pace service.internal.lease service.internal.store.memory \
        service.internal.store.postgres service.internal.store.sqlite service.internal.target \
        service.internal.job service.internal.intake service.internal.actions
      service: internal.context internal.input policy core service.internal.protocol \
        service.internal.store.postgres service.internal.target service.internal.job \
        service.internal.metrics service.internal.node
      """;

  private static String part(JavaClass type) {
    return type.getPackageName().equals(ROOT)
        ? "core"
        : type.getPackageName().substring(ROOT.length() + 1);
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
    List<String> below = new ArrayList<>();
    Set<String> allowed = new TreeSet<>();
    for (String line : ARROWS.lines().toList()) {
      List<String> names = List.of(line.split(":? +|:"));
      for (String used : names.subList(1, names.size())) {
        assertThat(below).as("no cycle through %s", names.get(0)).contains(used);
        allowed.add(names.get(0) + " > " + used);
      }
      below.add(names.get(0));
    }
    assertThat(arrows).containsExactlyInAnyOrderElementsOf(allowed);
  }

  @Test
  void noInternalPackageIsExported() throws IOException {
    assertThat(Files.readAllLines(Path.of("src/main/java/module-info.java")))
        .filteredOn(line -> line.contains("exports"))
        .isNotEmpty()
        .noneMatch(line -> line.contains("internal"));
  }

  @Test
  void onlyThreeClassesNameVertxsInternals() {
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
        .containsOnly(
            ROOT + ".internal.context.Contexts",
            ROOT + ".http.internal.webclient.Interceptor",
            ROOT + ".http.RetryingClient");
  }

  @Test
  void policiesHaveNoTimerOrContextAndOptionalDependenciesStayInTheirPackages() {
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
        .and()
        .doNotHaveSimpleName("JobMetrics")
        .should()
        .dependOnClassesThat()
        .resideInAPackage("io.micrometer..")
        .check(MAIN);
    noClasses()
        .that()
        .resideOutsideOfPackage("..store.postgres")
        .and()
        .doNotHaveSimpleName("Outbox")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("io.vertx.pgclient..", "io.vertx.sqlclient..", "org.sqlite..")
        .check(MAIN);
  }
}
