package io.vertxretry.http.internal.webclient;

import io.vertx.uritemplate.UriTemplate;
import org.jspecify.annotations.Nullable;

/**
 * What a request was made with, and Web Client does not give back.
 *
 * @param absolute the template, if only that names the request's host
 * @param server where it connects to, if that is not its host: a service of an address resolver,
 *     for one
 */
public record Route(@Nullable UriTemplate absolute, io.vertx.core.net.@Nullable Address server) {
  public static final Route PLAIN = new Route(null, null);
}
