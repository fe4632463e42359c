package io.vertxretry.http.internal.webclient;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.handler.codec.http.DefaultHttpRequest;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.multipart.DefaultHttpDataFactory;
import io.netty.handler.codec.http.multipart.HttpPostRequestEncoder;
import io.netty.handler.codec.http.multipart.HttpPostRequestEncoder.EncoderMode;
import io.netty.handler.codec.http.multipart.HttpPostRequestEncoder.ErrorDataEncoderException;
import io.netty.handler.codec.http.multipart.InterfaceHttpData;
import io.netty.handler.codec.http.multipart.MemoryAttribute;
import io.netty.handler.codec.http.multipart.MemoryFileUpload;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.file.AsyncFile;
import io.vertx.core.file.OpenOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpHeaders;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.multipart.FormDataPart;
import io.vertx.ext.web.multipart.MultipartForm;
import java.io.File;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;

/**
 * A multipart form with files on disk. Web Client's own upload reads them on the event loop and
 * does not close them when it is cut off. So Netty's encoder writes all but their contents, as it
 * does for Web Client, and each file is streamed in between.
 *
 * @param frames what comes before each file, and after the last
 */
record MultipartBody(MultipartForm form, List<Buffer> frames, List<String> paths)
    implements RequestBody {
  private static final int READ_SIZE = 64 << 10;

  /** Sets the request's content type, with the boundary. */
  static RequestBody of(
      HttpRequest<?> request, MultipartForm form, Charset charset, boolean sized) {
    String marker = UUID.randomUUID().toString();
    List<String> paths = new ArrayList<>();
    DefaultHttpRequest head =
        new DefaultHttpRequest(
            io.netty.handler.codec.http.HttpVersion.HTTP_1_1,
            io.netty.handler.codec.http.HttpMethod.POST,
            "/");
    Buffer encoded = Buffer.buffer();
    try {
      HttpPostRequestEncoder encoder =
          new HttpPostRequestEncoder(
              new DefaultHttpDataFactory(false, charset),
              head,
              true,
              charset,
              request.multipartMixed() ? EncoderMode.RFC1738 : EncoderMode.HTML5);
      for (FormDataPart part : form) {
        encoder.addBodyHttpData(data(part, charset, marker));
        if (!part.isAttribute() && part.pathname() != null) {
          paths.add(part.pathname());
        }
      }
      encoder.finalizeRequest();
      for (HttpContent chunk;
          (chunk = encoder.readChunk(UnpooledByteBufAllocator.DEFAULT)) != null;
          chunk.release()) {
        encoded.appendBytes(ByteBufUtil.getBytes(chunk.content()));
      }
    } catch (Exception e) {
      throw new IllegalArgumentException("the form cannot be encoded: " + e.getMessage(), e);
    }
    request.headers().set(HttpHeaders.CONTENT_TYPE, head.headers().get(HttpHeaders.CONTENT_TYPE));
    if (paths.isEmpty()) {
      return new BufferBody(encoded, !sized);
    }
    List<Buffer> frames =
        Stream.of(encoded.toString(ISO_8859_1).split(marker, -1))
            .map(frame -> Buffer.buffer(frame.getBytes(ISO_8859_1)))
            .toList();
    return new MultipartBody(form, frames, paths);
  }

  private static InterfaceHttpData data(FormDataPart part, Charset charset, String marker)
      throws IOException {
    if (part.isAttribute()) {
      return new MemoryAttribute(quote(part.name()), part.value(), charset);
    }
    boolean onDisk = part.pathname() != null;
    byte[] content = onDisk ? marker.getBytes(ISO_8859_1) : part.content().getBytes();
    long length = onDisk ? new File(part.pathname()).length() : content.length;
    String mediaType =
        requireNonNullElse(
            part.mediaType(), part.isText() ? "text/plain" : "application/octet-stream");
    MemoryFileUpload upload =
        new MemoryFileUpload(
            quote(part.name()),
            quote(part.filename()),
            quote(mediaType, false),
            part.isText() ? null : "binary",
            onDisk ? charset : null,
            content.length) {
          @Override
          public long length() {
            return length;
          }
        };
    upload.setContent(Unpooled.wrappedBuffer(content));
    return upload;
  }

  private static String quote(String name) {
    return quote(name, true);
  }

  /** As browsers do, so that a name cannot end its header. */
  private static String quote(String text, boolean inQuotes) {
    String oneLine = text.replace("\r", "%0D").replace("\n", "%0A");
    return inQuotes ? oneLine.replace("\"", "%22") : oneLine;
  }

  @Override
  public Future<Void> writeTo(HttpClientRequest request, Future<Void> stop) {
    StreamBodies.chunkedUnlessSized(request);
    Vertx vertx = requireNonNull(Vertx.currentContext()).owner();
    Future<Void> written = Future.succeededFuture();
    for (int i = 0; i < paths.size(); i++) {
      Buffer frame = frames.get(i);
      // Absolute, or Vert.x would look on the class path too.
      String path = new File(paths.get(i)).getAbsolutePath();
      written =
          written
              .compose(ready -> open(vertx, path))
              .compose(
                  file -> {
                    request.write(frame);
                    return StreamBodies.pump(file.setReadBufferSize(READ_SIZE), request, stop);
                  });
    }
    return written.compose(all -> request.end(frames.get(paths.size())));
  }

  /** A file that cannot be opened fails as it does in Web Client. */
  private static Future<AsyncFile> open(Vertx vertx, String path) {
    return vertx
        .fileSystem()
        .open(path, new OpenOptions().setWrite(false).setCreate(false))
        .recover(
            error -> {
              FileNotFoundException unreadable =
                  new FileNotFoundException(path + " cannot be read");
              unreadable.addSuppressed(error);
              return Future.failedFuture(new ErrorDataEncoderException(unreadable));
            });
  }

  @Override
  public boolean canSendUntapped() {
    return true;
  }

  @Override
  public Future<HttpResponse<Buffer>> sendUntapped(HttpRequest<Buffer> request) {
    return request.putHeader("Content-Type", Forms.MULTIPART).sendMultipartForm(form);
  }
}
