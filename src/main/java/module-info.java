/** Retries for Vert.x 5 that end once, on the caller's context, and leave nothing behind. */
module io.vertxretry {
  requires transitive io.vertx.core;
  requires transitive io.vertx.web.client;
  requires transitive io.vertx.web.common;
  requires transitive org.jspecify;
  requires com.fasterxml.jackson.core;
  requires io.netty.buffer;
  requires io.netty.codec;
  requires io.netty.codec.http;
  requires io.netty.common;
  requires io.netty.transport;
  requires static io.vertx.auth.common;
  requires io.vertx.uritemplate;
  requires java.sql;
  requires static jdk.management;
  requires static io.vertx.sql.client;
  requires static io.vertx.sql.client.pg;
  requires static micrometer.core;

  exports io.vertxretry;
  exports io.vertxretry.http;
  exports io.vertxretry.metrics;
  exports io.vertxretry.policy;
  exports io.vertxretry.proxy;
  exports io.vertxretry.service;
  exports io.vertxretry.testing;
}
