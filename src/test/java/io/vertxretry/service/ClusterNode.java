package io.vertxretry.service;

import com.hazelcast.config.Config;
import com.hazelcast.config.NetworkConfig;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.eventbus.EventBusOptions;
import io.vertx.core.spi.cluster.ClusterManager;
import io.vertx.spi.cluster.hazelcast.ConfigUtil;
import io.vertx.spi.cluster.hazelcast.HazelcastClusterManager;
import io.vertxretry.support.NodeMain;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Properties;
import java.util.function.Function;

/** A Hazelcast node on loopback alone, in the test's JVM or as one of its own. */
public final class ClusterNode {
  private static final String HOST = "127.0.0.1";

  private ClusterNode() {}

  /** Those of docs/cluster.xml. A second process has another directory than the project's. */
  private static Properties manualsProperties() {
    try {
      URI classes = ClusterNode.class.getProtectionDomain().getCodeSource().getLocation().toURI();
      return Config.loadFromString(
              Files.readString(Path.of(classes).resolve("../../docs/cluster.xml")))
          .getProperties();
    } catch (IOException | URISyntaxException e) {
      throw new IllegalStateException(e);
    }
  }

  static Future<Vertx> join(
      String cluster, int port, int seedPort, Function<Config, ClusterManager> manager) {
    Config config = ConfigUtil.loadConfig().setClusterName(cluster);
    config.setProperties(manualsProperties());
    NetworkConfig network = config.getNetworkConfig().setPort(port).setPortAutoIncrement(false);
    network.getInterfaces().setEnabled(true).setInterfaces(List.of(HOST));
    network.getJoin().getMulticastConfig().setEnabled(false);
    network.getJoin().getAutoDetectionConfig().setEnabled(false);
    network.getJoin().getTcpIpConfig().setEnabled(true).setMembers(List.of(HOST + ":" + seedPort));
    return Vertx.builder()
        .with(
            new VertxOptions()
                .setEventBusOptions(new EventBusOptions().setHost(HOST).setClusterPublicHost(HOST)))
        .withClusterManager(manager.apply(config))
        .buildClustered();
  }

  /** The arguments are {@link NodeMain}'s, and then the cluster's name, a port and the seed's. */
  public static void main(String[] arguments) {
    NodeMain.serve(
        join(
                arguments[2],
                Integer.parseInt(arguments[3]),
                Integer.parseInt(arguments[4]),
                HazelcastClusterManager::new)
            .await(),
        arguments);
  }
}
