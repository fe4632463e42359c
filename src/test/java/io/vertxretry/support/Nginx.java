package io.vertxretry.support;

import static io.vertxretry.support.Await.eventually;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Debian's nginx on loopback, which serves the files of its directory. */
public final class Nginx implements AutoCloseable {
  public final int port = Servers.closedPort();

  /** For HTTP/2 with prior knowledge. */
  public final int http2Port = Servers.closedPort();

  private final Daemons daemons = new Daemons();
  public final Path directory = daemons.directory;

  /** The arguments are directives for the {@code http} block and for the {@code server} block. */
  public Nginx(String http, String server) throws IOException {
    Files.writeString(
        directory.resolve("nginx.conf"),
        """
        daemon off; pid nginx.pid; error_log error.log crit;
        events { worker_connections 4096; }
        http {
          access_log off; keepalive_requests 1000000;
          client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
          uwsgi_temp_path temp; scgi_temp_path temp;
          %s
          server { listen 127.0.0.1:%d; listen 127.0.0.1:%d http2; root .; %s }
        }
        """
            .formatted(http, port, http2Port, server));
    daemons.start("/usr/sbin/nginx -e stderr -p " + directory + " -c nginx.conf");
    eventually(() -> Files.exists(directory.resolve("nginx.pid")));
  }

  @Override
  public void close() {
    daemons.close();
  }
}
