package io.vertxretry.packaging;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.file.OpenOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.json.JsonObject;
import io.vertx.core.net.ProxyOptions;
import io.vertx.core.net.ProxyType;
import io.vertx.core.net.SocketAddress;
import io.vertx.core.parsetools.JsonParser;
import io.vertx.ext.auth.oauth2.OAuth2Auth;
import io.vertx.ext.auth.oauth2.OAuth2FlowType;
import io.vertx.ext.auth.oauth2.OAuth2Options;
import io.vertx.ext.auth.oauth2.Oauth2Credentials;
import io.vertx.ext.web.client.CachingWebClient;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.OAuth2WebClient;
import io.vertx.ext.web.client.OAuth2WebClientOptions;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientSession;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertx.ext.web.multipart.MultipartForm;
import io.vertx.uritemplate.UriTemplate;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;

/** What users do with a Web Client whose default host and port are an {@link EchoServer}'s. */
final class Calls {
  /** {@code under} makes the client that the retries go over. */
  record Call(String name, UnaryOperator<WebClient> under, Function<WebClient, Future<?>> make) {}

  private static final Buffer BYTES = Buffer.buffer(new byte[] {0, 1, -1, 'a'});
  private static final HttpMethod QUERY = HttpMethod.valueOf("QUERY");

  final List<Call> all = new ArrayList<>();

  private final Vertx vertx;
  private final int port;
  private final String origin;
  private UnaryOperator<WebClient> under = client -> client;

  Calls(Vertx vertx, int port) {
    this.vertx = vertx;
    this.port = port;
    this.origin = "http://127.0.0.1:" + port;
    vertx.fileSystem().writeFileBlocking("small.txt", Buffer.buffer("a line\r\n"));
    vertx.fileSystem().writeFileBlocking("large.bin", Buffer.buffer("abcdefg".repeat(50_000)));
    targets();
    bodies();
    codecs();
    redirects();
    decorators();
  }

  private void add(String name, Function<WebClient, Future<?>> make) {
    all.add(new Call(name, under, make));
  }

  @SuppressWarnings("deprecation")
  private void targets() {
    for (String method : List.of("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")) {
      add(method, c -> c.request(HttpMethod.valueOf(method), "/").send());
    }
    add(
        "query",
        c ->
            c.getAbs(origin + "/?a=1&B=%20")
                .addQueryParam("b", "x&y")
                .setQueryParam("a", "\u00e9")
                .send());
    add(
        "headers",
        c ->
            c.get("/")
                .putHeader("X-A", List.<String>of("1", "2"))
                .putHeaders(fields("X-B", "3"))
                .send());
    add(
        "setters",
        c ->
            c.get(1, "nowhere.invalid", "/old")
                .host("127.0.0.1")
                .port(port)
                .uri("/new")
                .method(HttpMethod.PUT)
                .ssl(false)
                .timeout(60_000)
                .send());
    add("copy", c -> c.get("/").putHeader("X-A", "1").copy().send());
    add("sent twice", c -> twice(c.get("/").addQueryParam("a", "1")::send));
    add("virtual host", c -> c.get("/").virtualHost("shop.invalid").send());
    SocketAddress address = SocketAddress.inetSocketAddress(port, "127.0.0.1");
    add("server address", c -> c.request(HttpMethod.GET, address, 80, "shop.invalid", "/").send());
    add(
        "options",
        c ->
            c.request(
                    HttpMethod.PUT,
                    new RequestOptions().setAbsoluteURI(origin + "/o").putHeader("X-A", "1"))
                .send());
    add(
        "template",
        c ->
            c.get(UriTemplate.of("/{id}{?list*,map*}"))
                .setTemplateParam("id", "a/b")
                .setTemplateParam("list", List.of("1", "2"))
                .setTemplateParam("map", Map.of("k", "v"))
                .addQueryParam("q", "1")
                .send());
    add(
        "absolute template",
        c ->
            c.getAbs(UriTemplate.of("http://127.0.0.1:{port}/{id}"))
                .setTemplateParam("port", "" + port)
                .setTemplateParam("id", "7")
                .send());
    add("template with a gap", c -> c.get(UriTemplate.of("/{id}")).send());
    add("basic", c -> c.get("/").basicAuthentication("me", "secret").send());
    add("bearer", c -> c.put("/").bearerTokenAuthentication("token").sendBuffer(BYTES));
    ProxyOptions proxy =
        new ProxyOptions()
            .setType(ProxyType.HTTP)
            .setHost("127.0.0.1")
            .setPort(port)
            .setUsername("me")
            .setPassword("secret");
    add("proxy", c -> c.put("/far").proxy(proxy).sendBuffer(BYTES));
  }

  private void bodies() {
    add("buffer", c -> c.put("/").sendBuffer(BYTES));
    add("empty buffer", c -> c.put("/").sendBuffer(Buffer.buffer()));
    add("null buffer", c -> c.put("/").sendBuffer(null));
    add("json object", c -> c.put("/").sendJsonObject(JsonObject.of("a", "\u00e9")));
    add("json list", c -> c.put("/").sendJson(List.of(1, "a")));
    add("json string", c -> c.put("/").putHeader("Content-Type", "text/json").sendJson("a"));
    add("json buffer", c -> c.put("/").sendJson(Buffer.buffer("{}")));
    add("json null", c -> c.put("/").sendJson(null));
    add(
        "json null of another type",
        c -> c.put("/").putHeader("Content-Type", "text/json").sendJson(null));
    add("json that cannot be encoded", c -> c.put("/").sendJson(new Object()));
    MultiMap fields = fields("a b", "1&2=\u00e9*~+").add("a b", "").add("c", "\n");
    add("form", c -> c.put("/").sendForm(fields));
    add("form in Latin-1", c -> c.put("/").sendForm(fields, "ISO-8859-1"));
    add("empty form", c -> c.put("/").sendForm(MultiMap.caseInsensitiveMultiMap()));
    add("long form", c -> c.put("/").sendForm(fields("a", "x".repeat(20_000)).add("b", "y")));
    add(
        "form as parts",
        c -> c.put("/").putHeader("Content-Type", "multipart/form-data").sendForm(fields));
    add(
        "parts",
        c ->
            c.put("/")
                .sendMultipartForm(
                    MultipartForm.create()
                        .attribute("\u00e9", "\u00e9")
                        .textFileUpload("t", "t.txt", Buffer.buffer("text"), "text/plain")
                        .binaryFileUpload("b", "b.bin", BYTES, "image/png")));
    add("no parts", c -> c.put("/").sendMultipartForm(MultipartForm.create()));
    add("files", c -> c.put("/").sendMultipartForm(files()));
    add("files, not mixed", c -> c.put("/").multipartMixed(false).sendMultipartForm(files()));
    add(
        "large file",
        c ->
            c.put("/")
                .sendMultipartForm(
                    MultipartForm.create().binaryFileUpload("f", "f", "large.bin", "image/png")));
    add("one-shot stream", c -> upload(c.put("/")));
    add(
        "one-shot stream with a length",
        c -> upload(c.put("/").putHeader("Content-Length", "350000")));
  }

  private void codecs() {
    Map<String, BodyCodec<?>> codecs = new LinkedHashMap<>();
    codecs.put("buffer", BodyCodec.buffer());
    codecs.put("string", BodyCodec.string());
    codecs.put("Latin-1", BodyCodec.string("ISO-8859-1"));
    codecs.put("object", BodyCodec.jsonObject());
    codecs.put("array", BodyCodec.jsonArray());
    codecs.put("map", BodyCodec.json(Map.class));
    codecs.put("none", BodyCodec.none());
    codecs.put("function", BodyCodec.stream(Buffer::length));
    codecs.put("own", (BodyCodec<String>) () -> BodyCodec.string().stream());
    for (String path : List.of("/", "/array", "/204", "/404", "/302", "/large", "/trailer")) {
      codecs.forEach((name, codec) -> add(name + " of " + path, c -> c.get(path).as(codec).send()));
      add("pipe of " + path, c -> download(c.get(path)));
    }
    add("gzip", c -> c.get("/large").putHeader("Accept-Encoding", "gzip").send());
    add(
        "json stream",
        c -> {
          List<Object> values = new ArrayList<>();
          JsonParser parser = JsonParser.newParser().handler(event -> values.add(event.value()));
          return c.get("/array").as(BodyCodec.jsonStream(parser)).send().map(values);
        });
    add(
        "events",
        c -> {
          List<String> data = new ArrayList<>();
          return c.get("/events")
              .as(BodyCodec.sseStream(events -> events.handler(event -> data.add(event.data()))))
              .send()
              .map(data);
        });
  }

  private void redirects() {
    for (String path : List.of("/301", "/302", "/303", "/307", "/308")) {
      add("GET " + path, c -> c.get(path).bearerTokenAuthentication("token").send());
      add("GET with a body " + path, c -> c.get(path).sendBuffer(BYTES));
      add("PUT " + path, c -> c.put(path).sendBuffer(BYTES));
      add("QUERY " + path, c -> c.request(QUERY, path).sendBuffer(BYTES));
    }
    add("one-shot stream /303", c -> upload(c.put("/303")));
    add("one-shot stream /307", c -> upload(c.put("/307")));
    add("not followed", c -> c.get("/302").followRedirects(false).send());
    add("loop", c -> c.get("/loop").send());
  }

  private void decorators() {
    under = client -> WebClientSession.create(client).addHeader("X-Session", "1");
    add("session", c -> c.get("/login").send().compose(in -> c.put("/").sendBuffer(BYTES)));
    add(
        "session and files",
        c -> c.get("/login").send().compose(in -> c.put("/").sendMultipartForm(files())));
    under = CachingWebClient::create;
    add("cache", c -> twice(() -> twice(c.get("/fresh")::send)));
    add("cache that revalidates", c -> twice(c.get("/etag")::send));
    // The oldest supported Vert.x loses the second body, where we do not.
    add(
        "cache and a codec",
        c -> twice(c.get("/fresh").as(BodyCodec.jsonObject())::send).map(both -> both.get(0)));
    under = this::oauth2;
    add("OAuth2", c -> twice(c.get("/")::send));
    add("OAuth2 renews for a GET", c -> c.get("/renew").send());
    under = client -> WebClientSession.create(oauth2(client));
    add("session over OAuth2", c -> c.get("/login").send().compose(in -> c.get("/renew").send()));
  }

  WebClient oauth2(WebClient client) {
    OAuth2Auth auth =
        OAuth2Auth.create(
            vertx, new OAuth2Options().setClientId("me").setClientSecret("secret").setSite(origin));
    return OAuth2WebClient.create(
            client, auth, new OAuth2WebClientOptions().setRenewTokenOnForbidden(true))
        .withCredentials(new Oauth2Credentials().setFlow(OAuth2FlowType.CLIENT));
  }

  static MultipartForm files() {
    return MultipartForm.create()
        .attribute("a", "1")
        .textFileUpload("f", "one.txt", "small.txt", "text/plain")
        .binaryFileUpload("f", "two.bin", "small.txt", "application/octet-stream")
        .attribute("z", "2");
  }

  private static MultiMap fields(String name, String value) {
    return MultiMap.caseInsensitiveMultiMap().add(name, value);
  }

  private static <T> Future<List<T>> twice(Supplier<Future<T>> call) {
    return call.get().compose(first -> call.get().map(second -> List.of(first, second)));
  }

  private Future<?> upload(HttpRequest<Buffer> request) {
    return vertx
        .fileSystem()
        .open("large.bin", new OpenOptions())
        .compose(file -> request.sendStream(file).eventually(() -> file.close()));
  }

  Future<List<Object>> download(HttpRequest<Buffer> request) {
    return vertx
        .fileSystem()
        .open("download", new OpenOptions().setTruncateExisting(true))
        .compose(file -> request.as(BodyCodec.pipe(file)).send())
        .compose(
            response ->
                vertx.fileSystem().readFile("download").map(bytes -> List.of(response, bytes)));
  }
}
