package io.vertxretry.support;

import static io.vertxretry.support.Await.result;

import io.netty.util.NetUtil;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.datagram.DatagramSocket;
import io.vertx.core.datagram.DatagramSocketOptions;
import io.vertx.core.dns.AddressResolverOptions;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;

/** A name server on loopback, whose answers have a TTL of one second. */
public final class Dns {
  private static final int A = 1;
  private static final int AAAA = 28;

  public final int port;

  /** The zone gives a name's addresses as literals, or null to leave the question unanswered. */
  public Dns(Vertx vertx, long delayMillis, Function<String, List<String>> zone) {
    DatagramSocket socket =
        vertx.createDatagramSocket(new DatagramSocketOptions().setReceiveBufferSize(4 << 20));
    socket.handler(
        packet -> {
          Buffer answer = answer(packet.data(), zone);
          if (answer != null) {
            vertx.setTimer(
                delayMillis, due -> socket.send(answer, packet.sender().port(), Servers.HOST));
          }
        });
    port = result(socket.listen(0, Servers.HOST)).localAddress().port();
  }

  /** Returns options that ask only the server on this port. */
  public static VertxOptions options(int port) {
    return new VertxOptions()
        .setAddressResolverOptions(
            new AddressResolverOptions()
                .addServer(Servers.HOST + ":" + port)
                .setSearchDomains(List.of()));
  }

  private static Buffer answer(Buffer question, Function<String, List<String>> zone) {
    List<String> labels = new ArrayList<>();
    int at = 12;
    for (; question.getByte(at) != 0; at += 1 + question.getByte(at)) {
      labels.add(question.getString(at + 1, at + 1 + question.getByte(at)));
    }
    List<String> addresses = zone.apply(String.join(".", labels));
    if (addresses == null) {
      return null;
    }
    short type = question.getShort(at + 1);
    List<byte[]> records =
        addresses.stream()
            .map(NetUtil::createByteArrayFromIpAddressString)
            .filter(address -> type == (address.length == 4 ? A : AAAA))
            .toList();
    Buffer answer =
        question
            .getBuffer(0, at + 5)
            .copy()
            .setShort(2, (short) 0x8180)
            .setShort(6, (short) records.size())
            .setShort(10, (short) 0);
    records.forEach(
        address ->
            answer
                .appendShort((short) 0xc00c)
                .appendShort(type)
                .appendShort((short) 1)
                .appendInt(1)
                .appendShort((short) address.length)
                .appendBytes(address));
    return answer;
  }
}
