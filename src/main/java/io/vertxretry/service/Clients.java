package io.vertxretry.service;

import io.vertx.core.Vertx;
import io.vertx.core.eventbus.EventBus;
import io.vertx.core.http.PoolOptions;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;

/** What one instance of the verticle calls its targets with. */
record Clients(EventBus bus, WebClient web, int maxBodyBytes) {
  /** Vert.x's own 5 would have a few slow calls to a host time out all the others in the queue. */
  private static final int CONNECTIONS_PER_HOST = 64;

  /** The clients close with the verticle that calls this. */
  static Clients open(Vertx vertx, ServiceConfig config) {
    WebClientOptions options = new WebClientOptions();
    WebClient web =
        WebClient.wrap(
            vertx
                .httpClientBuilder()
                .with(options)
                .with(new PoolOptions().setHttp1MaxSize(CONNECTIONS_PER_HOST))
                .withRedirectHandler(new Redirects(config.allowed()))
                .build(),
            options);
    return new Clients(vertx.eventBus(), web, config.maxBodyBytes());
  }
}
