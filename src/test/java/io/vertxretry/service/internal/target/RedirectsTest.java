package io.vertxretry.service.internal.target;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.http.HttpMethod;
import io.vertxretry.service.internal.config.Url;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class RedirectsTest {
  private static String resolve(String base, String location) {
    Url to = Redirects.resolve(Url.parse(base, "url"), location);
    return to.hostAndPort() + to.requestOptions(HttpMethod.GET).getURI();
  }

  /** The examples of RFC 3986, 5.4, less their fragments, which are not sent. */
  @ParameterizedTest
  @CsvSource(
      delimiter = ' ',
      quoteCharacter = '`',
      value = {
        "g a:80/b/c/g",
        "./g a:80/b/c/g",
        "g/ a:80/b/c/g/",
        "/g a:80/g",
        "//g g:80/",
        "?y a:80/b/c/d;p?y",
        "g?y a:80/b/c/g?y",
        "`#s` a:80/b/c/d;p?q",
        "g#s a:80/b/c/g",
        ";x a:80/b/c/;x",
        "`` a:80/b/c/d;p?q",
        ". a:80/b/c/",
        "./ a:80/b/c/",
        ".. a:80/b/",
        "../g a:80/b/g",
        "../.. a:80/",
        "../../g a:80/g",
        "../../../../g a:80/g",
        "/./g a:80/g",
        "/../g a:80/g",
        "g. a:80/b/c/g.",
        "..g a:80/b/c/..g",
        "./../g a:80/b/g",
        "./g/. a:80/b/c/g/",
        "g/../h a:80/b/c/h",
        "g;x=1/../y a:80/b/c/y",
        "g?y/../x a:80/b/c/g?y/../x",
        "g#s/../x a:80/b/c/g",
        "HTTPS://B/x/../y b:443/y"
      })
  void aLocationResolvesAsTheRfcSays(String location, String expected) {
    assertThat(resolve("http://a/b/c/d;p?q", location)).isEqualTo(expected);
  }

  @Test
  void aPathKeepsItsBytes() {
    assertThat(resolve("http://a//b//c", "d//e%2F")).isEqualTo("a:80//b//d//e%2F");
    assertThat(resolve("http://a/", new String("/caf\u00e9?q=\u4e2d".getBytes(UTF_8), ISO_8859_1)))
        .isEqualTo("a:80/caf%C3%A9?q=%E4%B8%AD");
    assertThat(resolve("http://a/cafe\u0301", "")).isEqualTo("a:80/cafe%CC%81");
  }

  @ParameterizedTest
  @ValueSource(strings = {"ftp://a/", "http:g", "//", "mailto:me@a"})
  void onlyHttpIsFollowed(String location) {
    assertThatThrownBy(() -> resolve("http://a/", location))
        .hasMessageStartingWith(Redirects.FIELD);
  }
}
