package io.vertxretry.clients;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.serviceproxy.ServiceBinder;
import io.vertx.serviceproxy.ServiceException;
import io.vertx.serviceproxy.ServiceProxyBuilder;
import io.vertxretry.policy.Conditions;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.net.ConnectException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs Vert.x's generator here, so that the build needs no annotation processor for one test. */
class ServiceProxyTest extends ClientRig {
  private static URLClassLoader loader;
  private static Class<?> prices;

  @BeforeAll
  static void generate(@TempDir Path directory) throws IOException, ClassNotFoundException {
    Path shop = Files.createDirectory(directory.resolve("shop"));
    Path module =
        Files.writeString(
            shop.resolve("package-info.java"),
            "@io.vertx.codegen.annotations.ModuleGen(name = \"shop\", groupPackage = \"shop\") package shop;");
    Path service =
        Files.writeString(
            shop.resolve("Prices.java"),
            """
        package shop;
        @io.vertx.codegen.annotations.ProxyGen
        public interface Prices { io.vertx.core.Future<String> price(); }
        """);
    ByteArrayOutputStream messages = new ByteArrayOutputStream();
    int exit =
        ToolProvider.getSystemJavaCompiler()
            .run(
                null,
                null,
                messages,
                "-processor",
                "io.vertx.codegen.processor.Processor",
                "-d",
                directory.toString(),
                module.toString(),
                service.toString());
    assertThat(exit).as(messages.toString(UTF_8)).isZero();
    loader =
        new URLClassLoader(
            new URL[] {directory.toUri().toURL()}, ServiceProxyTest.class.getClassLoader());
    prices = loader.loadClass("shop.Prices");
  }

  @AfterAll
  static void closeLoader() throws IOException {
    loader.close();
  }

  private <T> void bind(Class<T> type, Future<String> answer) {
    Object service =
        Proxy.newProxyInstance(loader, new Class<?>[] {type}, (self, method, args) -> answer);
    new ServiceBinder(vertx).setAddress("prices").register(type, type.cast(service));
  }

  private Future<Void> call(DeliveryOptions options) {
    Object proxy =
        new ServiceProxyBuilder(vertx).setAddress("prices").setOptions(options).build(prices);
    try {
      return ((Future<?>) prices.getMethod("price").invoke(proxy)).mapEmpty();
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException(e);
    }
  }

  @Test
  void aServiceThatIsNotBoundIsRetried() {
    assertThat(retried(() -> call(new DeliveryOptions()))).matches(Conditions.code("NO_HANDLERS"));
  }

  @Test
  void aServiceThatDoesNotAnswerIsRetried() {
    bind(prices, never());
    assertThat(retried(() -> call(new DeliveryOptions().setSendTimeout(1))))
        .matches(Conditions.code("TIMEOUT"));
  }

  @Test
  void aServiceThatFailsIsNotRetriedEvenIfItsOwnErrorWasTransient() {
    bind(prices, Future.failedFuture(new ConnectException("Connection refused")));
    assertThat(notRetried(() -> call(new DeliveryOptions())))
        .isInstanceOf(ServiceException.class)
        .matches(Conditions.code("RECIPIENT_FAILURE").and(Conditions.code(-1)));
  }
}
