package io.vertxretry.service.internal.config;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.support.Seeds;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Pure functions: no connection is made, and no name is looked up. */
class AddressesTest {
  private final PublicAddresses addresses = new PublicAddresses(List.of("10.1.0.0/16"));

  /** Each range of IANA's special-purpose registries, and those that embed an IPv4 address. */
  @ParameterizedTest
  @ValueSource(
      strings = {
        "0.0.0.0/8",
        "10.0.0.0/8",
        "100.64.0.0/10",
        "127.0.0.0/8",
        "169.254.0.0/16",
        "172.16.0.0/12",
        "192.0.0.0/24",
        "192.0.2.0/24",
        "192.31.196.0/24",
        "192.52.193.0/24",
        "192.88.99.0/24",
        "192.168.0.0/16",
        "192.175.48.0/24",
        "198.18.0.0/15",
        "198.51.100.0/24",
        "203.0.113.0/24",
        "224.0.0.0/4",
        "240.0.0.0/4",
        "::/96",
        "::ffff:0:0/96",
        "::ffff:0:0:0/96",
        "64:ff9b::/96",
        "64:ff9b:1::/48",
        "100::/64",
        "100:0:0:1::/64",
        "2001::/23",
        "2001:db8::/32",
        "2002::/16",
        "2620:4f:8000::/48",
        "3fff::/20",
        "5f00::/16",
        "fc00::/7",
        "fe80::/10",
        "fec0::/10",
        "ff00::/8",
        "2a00::5efe:0:0/96"
      })
  void bothEndsOfASpecialRangeAreRefusedHoweverTheyAreEmbedded(String range) {
    String[] parts = range.split("/", -1);
    byte[] first = Network.literal(parts[0]);
    byte[] last = first.clone();
    for (int bit = Integer.parseInt(parts[1]); bit < 8 * last.length; bit++) {
      last[bit / 8] |= (byte) (0x80 >> bit % 8);
    }
    assertThat(List.of(first, last)).noneMatch(addresses::allows);
    if (first.length == 4) {
      assertThat(
              Stream.of("::ffff:", "64:ff9b::", "::")
                  .map(prefix -> Network.literal(prefix + parts[0])))
          .noneMatch(addresses::allows);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "1.0.0.0",
        "9.255.255.255",
        "11.0.0.0",
        "100.63.255.255",
        "100.128.0.0",
        "172.15.255.255",
        "172.32.0.0",
        "198.20.0.0",
        "223.255.255.255",
        "2001:200::",
        "2a00::1",
        "::ffff:11.0.0.0",
        "64:ff9b::11.0.0.0",
        "10.1.255.255"
      })
  void theirNeighboursAndTheAllowedNetworksPass(String address) {
    assertThat(addresses.allows(Network.literal(address))).isTrue();
  }

  @Test
  void aUriIsReadAsLibpqReadsIt() {
    PostgresUri uri =
        PostgresUri.parse(
            "postgres://a%40b:p+%25@one:1,[::1],two/db?keepalives=1&options=-c%20x%3Dy");
    assertThat(uri).hasToString("postgresql://one:1,[::1]:5432,two:5432/db");
    assertThat(uri.parameters())
        .isEqualTo(
            Map.of(
                "user",
                "a@b",
                "password",
                "p+%",
                "dbname",
                "db",
                "keepalives",
                "1",
                "options",
                "-c x=y"));
    assertThat(PostgresUri.parse("postgresql:///db?host=a,b&port=7"))
        .hasToString("postgresql://a:7,b:7/db");
  }

  @Test
  void anyTextGivesAValueOrAnErrorThatNamesTheField() {
    AllowList any = ServiceConfig.read(JsonObject.of("allowedHosts", "*")).allowed();
    Map<String, Consumer<String>> parsers =
        new TreeMap<>(
            Map.of(
                "https://u:p@[2a00::1]:8443/a%20b?c=d#e",
                    text -> any.checkHost(Url.parse(text, "store"), "store"),
                "http://11.0.0.1/", text -> any.checkHost(Url.parse(text, "store"), "store"),
                "fd00::ffff:10.0.0.0/120", text -> Network.parse(text, "store"),
                "10.1.0.0/16", text -> Network.parse(text, "store"),
                "postgresql://u:p%41@a:1,[::1]:2/db?port=1,2&sslmode=require",
                    text -> ServiceConfig.read(JsonObject.of("store", text)),
                "sqlite:jobs.db", text -> ServiceConfig.read(JsonObject.of("store", text))));
    Seeds.forAll(
        3000,
        random ->
            parsers.forEach(
                (sample, parser) -> {
                  try {
                    parser.accept(Seeds.mangle(random, sample));
                  } catch (IllegalArgumentException | Refusal refusal) {
                    assertThat(refusal.getMessage()).startsWith("store").doesNotContain("\n");
                  }
                }));
  }
}
